//! Real stores, packed once, whose differences a server could probe.
#![allow(clippy::disallowed_methods, reason = "packing takes files")]

use std::{fs, sync::LazyLock};

use abpir_format::Digest;
use abpir_planner::MessageIndex;
use abpir_scheme::Messages;
use abpir_store::{RecordPacker, Schema, Store, pack_files};
use tempfile::TempDir;

const MESSAGE_SIZE: u64 = 16;

pub(crate) const DEEP: &str = "d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/d/deep";

/// Each file's name, then its size in `OLD`, `NEW` and `GROWN` if it is there.
const FILES: [(&str, [Option<usize>; 3]); 12] = [
    ("0-shifts-the-ids", [None, Some(16), None]),
    ("both", [Some(16), Some(15), Some(16)]),
    (DEEP, [Some(9), Some(9), Some(9)]),
    ("empty", [Some(0), Some(0), Some(0)]),
    ("grows", [Some(12), Some(12), Some(48)]),
    ("large", [Some(40), Some(14), Some(40)]),
    ("only-new", [None, Some(13), Some(35)]),
    ("only-old", [Some(11), None, None]),
    ("p", [Some(2), Some(2), Some(2)]),
    ("q", [Some(3), Some(3), Some(3)]),
    ("x,y", [None, Some(10), Some(10)]),
    ("z", [Some(16), Some(16), Some(16)]),
];

/// Its longest file spans three messages.
pub(crate) static OLD: LazyLock<Packed> = LazyLock::new(|| Packed::files(0));
/// Its longest file spans one, and its ids differ from those of `OLD`.
pub(crate) static NEW: LazyLock<Packed> = LazyLock::new(|| Packed::files(1));
/// Files that are small or missing in `OLD` span three messages in it.
pub(crate) static GROWN: LazyLock<Packed> = LazyLock::new(|| Packed::files(2));
/// The keys `k0` to `k19`.
pub(crate) static OLD_RECORDS: LazyLock<Packed> = LazyLock::new(|| Packed::records(0..20));
/// The keys `k10` to `k59`.
pub(crate) static NEW_RECORDS: LazyLock<Packed> = LazyLock::new(|| Packed::records(10..60));
/// No honest server holds it.
pub(crate) static FORGED: LazyLock<Packed> = LazyLock::new(|| Packed::records(0..1));

pub(crate) struct Packed {
    pub(crate) store: Store,
    pub(crate) digest: Digest,
    /// What went in: each name or key with its bytes, which differ from store to store.
    pub(crate) contents: Vec<(String, Vec<u8>)>,
}

impl Packed {
    pub(crate) fn with_digest(digest: &[u8]) -> &'static Self {
        let all = [&OLD, &NEW, &GROWN, &OLD_RECORDS, &NEW_RECORDS, &FORGED];
        all.into_iter().find(|packed| packed.digest.as_bytes() == digest).unwrap()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        self.contents.iter().find(|entry| entry.0 == name).map(|entry| &entry.1[..])
    }

    fn files(version: usize) -> Self {
        let (folder, mut contents) = (TempDir::new().unwrap(), Vec::new());
        for (name, sizes) in FILES {
            let Some(size) = sizes[version] else { continue };
            let mut bytes = vec![0; size];
            let seed = format!("{name} {version}");
            blake3::Hasher::new().update(seed.as_bytes()).finalize_xof().fill(&mut bytes);
            let path = folder.path().join("in").join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, &bytes).unwrap();
            contents.push((name.into(), bytes));
        }
        let (input, output) = (folder.path().join("in"), folder.path().join("store"));
        pack_files(&input, &output, Some(MESSAGE_SIZE), &|_, _| {}).unwrap();
        Self::open(&folder, contents)
    }

    fn records(keys: std::ops::Range<u64>) -> Self {
        let (folder, mut contents) = (TempDir::new().unwrap(), Vec::new());
        let schema = Schema::Table { columns: vec!["key".into(), "value".into()], key: 0 };
        let mut packer = RecordPacker::new(&folder.path().join("store"), schema).unwrap();
        for number in keys.clone() {
            let (key, value) = (format!("k{number}"), format!("{number} of {keys:?}"));
            packer.push(number, [&*key, &*value].into_iter()).unwrap();
            contents.push((key, value.into()));
        }
        packer.finish(&|_, _| {}).unwrap();
        Self::open(&folder, contents)
    }

    fn open(folder: &TempDir, contents: Vec<(String, Vec<u8>)>) -> Self {
        let store = Store::open(&folder.path().join("store")).unwrap();
        Self { digest: store.header().digest(), store, contents }
    }
}

impl Messages for Packed {
    fn message(&self, index: MessageIndex) -> &[u8] {
        self.store.message(index)
    }
}
