//! Real processes in a scratch folder, for the tests and the benchmark.
#![allow(dead_code, unused_imports, reason = "the tests and the benchmark each use a part")]

mod process;
mod relay;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    net::Ipv4Addr,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::atomic::{AtomicU16, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

pub(crate) use process::{Outcome, Replica, Running, Runs};
pub(crate) use relay::{Relay, Shaping};
pub(crate) use rustix::process::Signal;
use tempfile::TempDir;

pub(crate) const KIB: u64 = 1 << 10;
pub(crate) const MIB: u64 = 1 << 20;
pub(crate) const GIB: u64 = 1 << 30;

/// A folder that is the working directory and the home of every process started from it.
pub(crate) struct World(TempDir);

impl World {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A world with files of these sizes in `in`, packed into `store`.
    pub(crate) fn with_files(sizes: &[u64]) -> Self {
        let world = Self::new();
        world.write_files("in", sizes);
        world.tool("pack in --out store").succeeds();
        world
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        self.create(name).write_all(bytes.as_ref()).unwrap();
    }

    pub(crate) fn create(&self, name: &str) -> File {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        File::create(self.path(name)).unwrap()
    }

    /// Files of noise, named so that the nth has id n.
    pub(crate) fn write_files(&self, folder: &str, sizes: &[u64]) {
        for (&size, id) in sizes.iter().zip(1..) {
            let name = format!("{folder}/{}", name_of(id));
            let mut file = BufWriter::with_capacity(size.min(MIB) as usize, self.create(&name));
            io::copy(&mut noise(&name).take(size), &mut file).unwrap();
            file.flush().unwrap();
        }
    }

    /// A table of `count` lines of `width` bytes, with the keys [`key_of`] 0 and on.
    pub(crate) fn write_records(&self, name: &str, count: u64, width: usize) {
        let mut file = BufWriter::new(self.create(name));
        writeln!(file, "key,value").unwrap();
        for key in (0..count).map(key_of) {
            writeln!(file, "{key},{}", &key.repeat(width / key.len())[..width - key.len() - 2])
                .unwrap();
        }
        file.flush().unwrap();
    }

    /// `program` with the words of `line` as arguments, and none of the user's settings.
    pub(crate) fn command(&self, program: impl AsRef<Path>, line: &str) -> Command {
        let mut command = Command::new(program.as_ref());
        command.args(line.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("HOME", self.path("home")).env("TMPDIR", self.0.path());
        command
    }

    pub(crate) fn tool(&self, line: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_abpir"), line)
    }

    pub(crate) fn server(&self, line: &str) -> Command {
        self.command(env!("CARGO_BIN_EXE_abpir-server"), line)
    }

    pub(crate) fn client(&self, servers: &[impl AsRef<str>], line: &str) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_abpir-client"), line);
        command.env("ABPIR_SERVERS", Vec::from_iter(servers.iter().map(AsRef::as_ref)).join(","));
        command
    }

    /// One server with these flags, which name its store.
    pub(crate) fn replica(&self, flags: &str) -> Replica {
        Replica::start(self.server(flags), &format!("{}:0", fresh_host()))
    }

    /// Servers of `store`.
    pub(crate) fn replicas(&self, count: usize) -> Vec<Replica> {
        (0..count).map(|_| self.replica("--store store")).collect()
    }

    /// Splits `store` into `folder`, and serves each shard with these flags.
    pub(crate) fn shards(&self, folder: &str, count: usize, flags: &str) -> Vec<Replica> {
        self.tool(&format!("split store --shards {count} --out {folder}")).succeeds();
        (0..count).map(|n| self.replica(&format!("--shard {folder}/{n}.shard {flags}"))).collect()
    }

    pub(crate) fn front(&self, shards: &[impl AsRef<str>], flags: &str) -> Replica {
        let shards = Vec::from_iter(shards.iter().map(AsRef::as_ref)).join(",");
        self.replica(&format!("--shards {shards} {flags}"))
    }

    /// The TCP bytes of looking up a present key in `store`, with no cache. `line` holds the key
    /// and any flags.
    pub(crate) fn lookup_bytes(&self, servers: usize, line: &str) -> u64 {
        let replicas = self.replicas(servers);
        let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
        self.client(&relays, &format!("get {line} --no-cache")).succeeds();
        relays.iter().map(Relay::bytes).sum()
    }

    /// Every file below `folder`, hidden ones too.
    pub(crate) fn files_in(&self, folder: impl AsRef<Path>) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path());
        let mut files: Vec<_> =
            entries.flat_map(|p| if p.is_dir() { self.files_in(p) } else { vec![p] }).collect();
        files.sort();
        files
    }

    /// Asserts that `out` holds exactly the files with these ids, as they are in `source`.
    #[track_caller]
    pub(crate) fn assert_fetched(
        &self,
        source: &str,
        out: &str,
        ids: impl IntoIterator<Item = u64>,
    ) {
        let names: Vec<_> = ids.into_iter().map(name_of).collect();
        assert_eq!(
            self.files_in(out),
            Vec::from_iter(names.iter().map(|name| self.path(out).join(name)))
        );
        for name in names {
            assert_eq!(
                hash(&self.path(out).join(&name)),
                hash(&self.path(source).join(&name)),
                "{name}"
            );
        }
    }
}

pub(crate) fn name_of(id: u64) -> String {
    format!("{id:06}.bin")
}

pub(crate) fn key_of(index: u64) -> String {
    format!("k{index:011}")
}

/// `3,7` for the ids 3 and 7.
pub(crate) fn id_list(ids: impl IntoIterator<Item = u64>) -> String {
    Vec::from_iter(ids.into_iter().map(|id| id.to_string())).join(",")
}

pub(crate) fn noise(seed: &str) -> impl Read + use<> {
    blake3::Hasher::new().update(seed.as_bytes()).finalize_xof()
}

/// A seeded number below `bound`.
pub(crate) fn draw(seed: &str, bound: u64) -> u64 {
    u64::from_le_bytes(*blake3::hash(seed.as_bytes()).as_bytes().first_chunk().unwrap()) % bound
}

pub(crate) fn hash(path: &Path) -> blake3::Hash {
    blake3::Hasher::new().update_reader(File::open(path).unwrap()).unwrap().finalize()
}

/// A loopback address that nothing else uses, so that a port stays free while its server restarts.
pub(crate) fn fresh_host() -> Ipv4Addr {
    static NEXT: AtomicU16 = AtomicU16::new(1);
    let [high, low] = NEXT.fetch_add(1, Relaxed).to_be_bytes();
    Ipv4Addr::new(127, 1 + (std::process::id() % 250) as u8, high, low)
}

/// Waits for something that is bound to happen. The deadline only turns a hang into a failure.
#[track_caller]
pub(crate) fn eventually(what: &str, mut happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !happened() {
        assert!(Instant::now() < deadline, "still waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}
