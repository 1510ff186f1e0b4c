//! Deltas between any two stores give the second, byte for byte.

use std::collections::BTreeMap;

use abpir_store::{Duplicates, apply_delta, write_delta};
use proptest::{collection::vec, prelude::*};

use super::*;

fn delta(base: &Store, new: &Store) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    write_delta(base, new, &mut bytes).unwrap().then_some(bytes)
}

/// The bytes of the store that comes of it. After a failure there must be none.
fn apply(base: &Store, delta: &[u8], new: &Store) -> Result<Vec<u8>, Error> {
    let folder = TempDir::new().unwrap();
    let (path, out) = (folder.path().join("delta"), folder.path().join("out"));
    fs::write(&path, delta).unwrap();
    let applied = apply_delta(base, &path, new.header(), &out);
    assert_eq!(applied.is_ok(), out.exists());
    applied.map(|()| fs::read(out).unwrap())
}

fn records(rows: &[(String, String)], bucket_size: Option<u64>) -> Store {
    let scratch = Scratch::with([]);
    let options = RecordOptions { bucket_size, duplicates: Duplicates::All, ..Default::default() };
    scratch.pack_records_with(options, rows.iter().map(|(key, value)| [&**key, &**value])).unwrap();
    open(&scratch.store()).unwrap()
}

fn folder(files: &[(String, Vec<u8>)], message_size: Option<u64>) -> Store {
    let files: BTreeMap<_, _> = files.iter().map(|(name, bytes)| (&**name, &**bytes)).collect();
    Scratch::with(files).pack(message_size)
}

fn numbered(numbers: impl Iterator<Item = u32>) -> Vec<(String, String)> {
    numbers.map(|number| (format!("key{number}"), "a value".into())).collect()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_records_turn_into_any_others(
        [old, new] in [(); 2].map(|()| (vec(("[a-p]", "[0-3]"), 1..50), prop::option::of(4..99u64))),
    ) {
        let (base, new) = (records(&old.0, old.1), records(&new.0, new.1));
        prop_assert_eq!(apply(&base, &delta(&base, &new).unwrap(), &new).unwrap(), new.bytes());
    }

    #[test]
    fn any_files_turn_into_any_others(
        [old, new] in [(); 2].map(|()| {
            let bytes = (0..2u8, 0..4usize).prop_map(|(byte, count)| vec![byte; 7 * count]);
            (vec(("(d/)?[e-j]", bytes), 1..12), prop::option::of(1..30u64))
        }),
    ) {
        let (base, new) = (folder(&old.0, old.1), folder(&new.0, new.1));
        prop_assert_eq!(apply(&base, &delta(&base, &new).unwrap(), &new).unwrap(), new.bytes());
    }
}

#[test]
fn a_delta_holds_little_but_what_has_changed() {
    let base = records(&numbered(0..20_000), None);
    let new = records(&numbered(10..20_010), Some(100));
    assert_ne!(base.header().messages(), new.header().messages());
    assert!(delta(&base, &new).unwrap().len() < 76 + 20 * 17);

    let file = |name: &str, byte| (name.to_owned(), vec![byte; 5000]);
    let base = folder(&[file("a", 1), file("b", 2), file("c", 3)], None);
    let new = folder(&[file("a", 1), file("c", 4), file("moved", 2)], Some(700));
    assert!((5000..5100).contains(&delta(&base, &new).unwrap().len()));
    assert_eq!(delta(&base, &records(&numbered(0..1), None)), None);
}

#[test]
fn a_delta_that_is_damaged_or_for_another_base_gives_no_other_store() {
    let file = |number: u32| (format!("{number}"), vec![number as u8 % 3; 9]);
    let of_records = |from: u32| records(&numbered(from..from + 9), Some(40));
    let of_files = |from: u32| folder(&Vec::from_iter((from..2 * from).map(file)), Some(4));
    for [base, other, new] in [[2, 3, 4].map(of_records), [2, 4, 3].map(of_files)] {
        let delta = delta(&base, &new).unwrap();
        assert!(apply(&other, &delta, &new).unwrap_err().to_string().contains("another base"));
        for at in 70..delta.len() {
            let mut changed = delta.clone();
            changed[at] ^= 1 << (at % 8);
            for damaged in [&changed[..], &delta[..at]] {
                assert!(apply(&base, damaged, &new).ok().is_none_or(|bytes| bytes == new.bytes()));
            }
        }
    }
}
