//! Real stores, packed once, whose differences a server could probe.
#![allow(clippy::disallowed_methods, reason = "packing takes files")]

use std::{fs, ops::Range, sync::LazyLock};

use abpir_format::Digest;
use abpir_planner::MessageIndex;
use abpir_scheme::Messages;
use abpir_store::{Case, Duplicates, RecordOptions, RecordPacker, Schema, Store, pack_files};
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

/// The same for `OLD_TREE` and `NEW_TREE`. One has `café` in Unicode NFC, and the other in NFD.
const TREE: [(&str, [Option<usize>; 2]); 12] = [
    ("big", [Some(20), Some(60)]),
    ("caf\u{E9}", [Some(5), None]),
    ("cafe\u{301}", [None, Some(6)]),
    ("docs/a.txt", [Some(16), Some(16)]),
    ("docs/b.pdf", [Some(16), Some(15)]),
    ("grows/1", [Some(16), Some(16)]),
    ("grows/2", [None, Some(16)]),
    ("grows/3", [None, Some(16)]),
    ("grows/4", [None, Some(16)]),
    ("new/c.pdf", [None, Some(14)]),
    ("swaps", [Some(7), None]),
    ("swaps/d.pdf", [None, Some(8)]),
];

/// The same for `OLD_SHELF` and `NEW_SHELF`. Each file has a message to itself.
const SHELF: [(&str, [Option<usize>; 2]); 6] = [
    ("a", [Some(16), Some(16)]),
    ("b", [Some(16), Some(9)]),
    ("c", [Some(11), Some(16)]),
    ("d", [Some(16), Some(15)]),
    ("e", [Some(13), Some(16)]),
    ("only-new", [None, Some(16)]),
];

/// Its longest file spans three messages.
pub(crate) static OLD: LazyLock<Packed> = LazyLock::new(|| Packed::files(&FILES, 0));
/// Its longest file spans one, and its ids differ from those of `OLD`.
pub(crate) static NEW: LazyLock<Packed> = LazyLock::new(|| Packed::files(&FILES, 1));
/// Files that are small or missing in `OLD` span three messages in it.
pub(crate) static GROWN: LazyLock<Packed> = LazyLock::new(|| Packed::files(&FILES, 2));
pub(crate) static OLD_TREE: LazyLock<Packed> = LazyLock::new(|| Packed::files(&TREE, 0));
pub(crate) static NEW_TREE: LazyLock<Packed> = LazyLock::new(|| Packed::files(&TREE, 1));
pub(crate) static OLD_SHELF: LazyLock<Packed> = LazyLock::new(|| Packed::files(&SHELF, 0));
pub(crate) static NEW_SHELF: LazyLock<Packed> = LazyLock::new(|| Packed::files(&SHELF, 1));
/// The keys `k0` to `k19`.
pub(crate) static OLD_RECORDS: LazyLock<Packed> = LazyLock::new(|| Packed::records(0..20));
/// The keys `k10` to `k59`.
pub(crate) static NEW_RECORDS: LazyLock<Packed> = LazyLock::new(|| Packed::records(10..60));
/// The keys `k10` to `k49` in any letter case, each with two records.
pub(crate) static FOLDED_RECORDS: LazyLock<Packed> = LazyLock::new(|| {
    let options =
        RecordOptions { case: Case::Ignored, duplicates: Duplicates::All, ..Default::default() };
    Packed::records_with(10..50, options)
});
/// No honest server holds it.
pub(crate) static FORGED: LazyLock<Packed> = LazyLock::new(|| Packed::records(0..1));

pub(crate) struct Packed {
    pub(crate) store: Store,
    pub(crate) digest: Digest,
    /// What went in: each name or key with its bytes, which differ from store to store. The
    /// values of several records follow each other.
    pub(crate) contents: Vec<(String, Vec<u8>)>,
    case: Case,
}

impl Packed {
    pub(crate) fn with_digest(digest: &[u8]) -> &'static Self {
        let files = [&OLD, &NEW, &GROWN, &OLD_TREE, &NEW_TREE, &OLD_SHELF, &NEW_SHELF];
        let records = [&OLD_RECORDS, &NEW_RECORDS, &FOLDED_RECORDS, &FORGED];
        files.into_iter().chain(records).find(|packed| packed.digest.as_bytes() == digest).unwrap()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        let name = if self.case == Case::Ignored { name.to_lowercase() } else { name.into() };
        self.contents.iter().find(|entry| entry.0 == name).map(|entry| &entry.1[..])
    }

    fn files<const N: usize>(files: &[(&str, [Option<usize>; N])], version: usize) -> Self {
        let (folder, mut contents) = (TempDir::new().unwrap(), Vec::new());
        for &(name, sizes) in files {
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
        Self::open(&folder, contents, Case::Matters)
    }

    fn records(keys: Range<u64>) -> Self {
        Self::records_with(keys, RecordOptions::default())
    }

    fn records_with(keys: Range<u64>, options: RecordOptions) -> Self {
        let (folder, mut contents) = (TempDir::new().unwrap(), Vec::new());
        let schema = Schema::Table { columns: vec!["key".into(), "value".into()], key: 0 };
        let (case, each) =
            (options.case, if options.duplicates == Duplicates::All { 2 } else { 1 });
        let out = folder.path().join("store");
        let mut packer = RecordPacker::new(&out, schema, options).unwrap();
        for number in keys.clone() {
            let key = format!("k{number}");
            let values = Vec::from_iter((0..each).map(|nth| format!("{number}.{nth} of {keys:?}")));
            for (value, line) in values.iter().zip(each * number..) {
                packer.push(line, [&*key, &**value].into_iter()).unwrap();
            }
            contents.push((key, values.concat().into()));
        }
        packer.finish(&|_, _| {}).unwrap();
        Self::open(&folder, contents, case)
    }

    fn open(folder: &TempDir, contents: Vec<(String, Vec<u8>)>, case: Case) -> Self {
        let store = Store::open(&folder.path().join("store")).unwrap();
        Self { digest: store.header().digest(), store, contents, case }
    }
}

impl Messages for Packed {
    fn message(&self, index: MessageIndex) -> &[u8] {
        self.store.message(index)
    }
}
