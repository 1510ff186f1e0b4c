//! Lists and feeds, packed as they are published.

mod account;
mod feeds;
mod generated;
mod limits;
mod plain;

use abpir_store::Store;

use crate::support::*;

/// A world whose file `input` is to be packed into `store`.
struct Input(World);

impl Input {
    fn new(bytes: impl AsRef<[u8]>) -> Self {
        let world = World::new();
        world.write("input", bytes);
        Self(world)
    }

    #[track_caller]
    fn pack(&self, flags: &str) -> Outcome {
        self.0.tool(&format!("pack --records input --out store {flags}")).succeeds()
    }

    /// Packs it, and asserts that servers find `keys` and that the store has no other.
    #[track_caller]
    fn gives(&self, flags: &str, keys: &[&str]) -> Outcome {
        let packed = self.pack(flags);
        self.0.client(&self.0.replicas(2), "get --").args(keys).succeeds();
        assert_eq!(self.store().header().entries(), keys.len() as u64, "{packed:?}");
        packed
    }

    /// Asserts that it is refused as bad input, with all of `words`, and that nothing is written.
    #[track_caller]
    fn is_refused(&self, flags: &str, words: &[&str]) -> Outcome {
        let refused = self.0.tool(&format!("pack --records input --out none {flags}")).fails(2, "");
        assert!(words.iter().all(|word| refused.stderr.contains(word)), "{refused:?}");
        assert!(!self.0.path("none").exists());
        refused
    }

    /// What `get` prints with these arguments.
    #[track_caller]
    fn get(&self, line: &str) -> String {
        self.0.client(&self.0.replicas(2), &format!("get {line}")).succeeds().stdout
    }

    fn store(&self) -> Store {
        Store::open(&self.0.path("store")).unwrap()
    }
}

const AB: &[&str] = &["a.example", "b.example"];
const ABC: &[&str] = &["a.example", "b.example", "c.example"];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}
