//! A store, two real servers of it, and a client that fetches its first file.

use std::{
    env, fs,
    path::PathBuf,
    process::{Command, Output, Stdio},
};

use abpir_planner::MessageIndex;
use abpir_store::Store;
use tokio::task::{JoinHandle, spawn_blocking};

use super::tap::Tap;
use crate::support::{KIB, MIB, Relay, Replica, Runs, World, fresh_host, name_of};

/// What to pack. The first file is the wanted one, and lies within one message.
pub(super) struct Files {
    message_size: u64,
    sizes: Vec<u64>,
    /// The stored lengths that packing must leave, in any order.
    stored_lengths: Vec<u64>,
}

impl Files {
    pub(super) fn equal(messages: usize, message_size: u64) -> Self {
        let sizes = vec![message_size; messages];
        Self { message_size, stored_lengths: sizes.clone(), sizes }
    }

    /// Over half of the messages are full, and the others hold from 1 KiB to a quarter.
    ///
    /// `pack` would put small files into one message. So the short messages are the tails of files
    /// that span two, and no file is small enough to go behind a tail.
    pub(super) fn unequal(messages: usize, message_size: u64) -> Self {
        let mut files = Self::equal(2, message_size);
        let tails = [KIB, 4 * KIB, message_size / 64, message_size / 16, message_size / 4];
        for tail in tails.into_iter().cycle().take(messages / 2 - 1) {
            files.sizes.push(message_size + tail);
            files.stored_lengths.extend([message_size, tail]);
        }
        files
    }

    /// `lp` and `mds` take equally many blocks of every message, so their work varies only where
    /// a message ends. Here the wanted message and two others end within the first stripe.
    pub(super) fn partly_filled() -> Self {
        Self {
            message_size: MIB,
            // The wanted file goes behind the longest tail, the tightest place that holds it.
            sizes: vec![32 * KIB, MIB + KIB, MIB + 256 * KIB, MIB + 288 * KIB],
            stored_lengths: vec![MIB, KIB, MIB, 256 * KIB, MIB, 320 * KIB],
        }
    }
}

pub(super) struct Scene {
    pub(super) message_size: u64,
    /// The bytes of each message that the store holds. The rest is padding, which nobody reads.
    pub(super) stored_lengths: Vec<u64>,
    pub(super) wanted_message: usize,
    /// In front of the observer's own server.
    pub(super) observer: Tap,
    /// In front of `other_link`, which leads to `other_server`.
    pub(super) other: Tap,
    pub(super) other_link: Relay,
    pub(super) other_server: Replica,
    _own_server: Replica,
    scheme: &'static str,
    world: World,
}

impl Scene {
    pub(super) fn new(files: &Files, scheme: &'static str) -> Self {
        let world = World::new();
        world.write_files("in", &files.sizes);
        let pack = format!("pack in --out store --message-size {}", files.message_size);
        command(&world, "abpir", &pack).succeeds();
        let (stored_lengths, wanted_message) = read_layout(&world);
        assert_eq!(sorted(&stored_lengths), sorted(&files.stored_lengths), "the stored lengths");

        let [own_server, other_server] = [(); 2].map(|()| {
            let server = command(&world, "abpir-server", "--store store");
            Replica::start(server, &format!("{}:0", fresh_host()))
        });
        let other_link = Relay::to(&other_server);
        Self {
            message_size: files.message_size,
            stored_lengths,
            wanted_message,
            observer: Tap::before(&own_server.address),
            other: Tap::before(&other_link.address),
            other_link,
            other_server,
            _own_server: own_server,
            scheme,
            world,
        }
    }

    /// With `--reveal-size` the demand is one message, although other files span two.
    pub(super) fn start_fetch(&self, servers: [&str; 2]) -> RunningFetch {
        let line = format!("fetch --ids 1 --reveal-size --scheme {} --out -", self.scheme);
        let mut client = command(&self.world, "abpir-client", &line);
        client.env("ABPIR_SERVERS", servers.join(",")).stdout(Stdio::null());
        RunningFetch(spawn_blocking(move || client.output().unwrap()))
    }
}

pub(super) struct RunningFetch(JoinHandle<Output>);

impl RunningFetch {
    pub(super) async fn exits_with(self, code: i32) {
        let output = self.0.await.unwrap();
        assert_eq!(output.status.code(), Some(code), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

/// One of the commands of the build that is measured.
fn command(world: &World, name: &str, line: &str) -> Command {
    let program = match env::var_os("ABPIR_BENCH_BINARIES") {
        Some(folder) => PathBuf::from(folder).join(name),
        None => PathBuf::from(env!("CARGO_BIN_EXE_abpir")).with_file_name(name),
    };
    assert!(program.is_absolute() && program.is_file(), "no command at the full path {program:?}");
    world.command(program, line)
}

/// The stored length of each message, and which message holds the wanted file.
fn read_layout(world: &World) -> (Vec<u64>, usize) {
    let store = Store::open(&world.path("store")).unwrap();
    let indices = (0..store.header().messages()).map(MessageIndex);
    let messages: Vec<&[u8]> = indices.map(|index| store.message(index)).collect();
    let wanted_file = fs::read(world.path("in").join(name_of(1))).unwrap();
    let wanted_message = messages.iter().position(|message| message.ends_with(&wanted_file));
    let stored_lengths = messages.iter().map(|message| message.len() as u64).collect();
    (stored_lengths, wanted_message.expect("the wanted file is the last in its message"))
}

fn sorted(lengths: &[u64]) -> Vec<u64> {
    let mut lengths = lengths.to_vec();
    lengths.sort_unstable();
    lengths
}
