//! Keys without letter case, and records that share a key.

use abpir_store::{Case, Duplicates, Tally};

use super::{records::values, *};

const ROWS: [[&str; 2]; 7] =
    [["a", "1"], ["b", "2"], ["a", "3"], [" a", "1"], ["B", "2"], ["a", "4"], ["a", "3"]];

fn pack(case: Case, duplicates: Duplicates, rows: &[[&str; 2]]) -> (Store, Tally) {
    let scratch = Scratch::with([]);
    let options = RecordOptions { case, duplicates, ..RecordOptions::default() };
    let packed = scratch.pack_records_with(options, rows.iter().copied()).unwrap();
    let store = open(&scratch.store()).unwrap();
    let Tally { merged, dropped } = packed.tally;
    assert_eq!(store.header().entries() + merged + dropped, rows.len() as u64);
    (store, packed.tally)
}

fn version(store: &Store) -> u8 {
    store.header().to_bytes()[8]
}

#[test]
fn each_policy_keeps_its_records_in_the_order_of_the_input() {
    for (duplicates, kept, merged, expected_version) in [
        (Duplicates::First, &["1"][..], 1, 1),
        (Duplicates::Last, &["3"], 0, 1),
        (Duplicates::All, &["1", "3", "4"], 2, 2),
    ] {
        let (store, tally) = pack(Case::Matters, duplicates, &ROWS);
        assert_eq!(values(&store, "a"), kept, "{duplicates:?}");
        assert_eq!((tally.merged, version(&store)), (merged, expected_version), "{duplicates:?}");
        assert_eq!([values(&store, "b"), values(&store, "B")], [["2"], ["2"]]);
        assert!(values(&store, "A").is_empty());
    }
}

#[test]
fn repeating_rows_does_not_change_the_store() {
    let keys: Vec<_> = (0..300).map(|i| i.to_string()).collect();
    let once: Vec<_> = keys.iter().map(|key| [key, "value"]).collect();
    let (thrice, tally) = pack(Case::Matters, Duplicates::Error, &once.repeat(3));
    assert_eq!(thrice.header(), pack(Case::Matters, Duplicates::Error, &once).0.header());
    assert_eq!(tally, Tally { merged: 600, dropped: 0 });
}

#[test]
fn a_store_that_ignores_case_finds_every_spelling() {
    let rows = [["Straße", "1"], ["ΟΔΟΣ", "2"], ["ZOE\u{308}", "3"], ["AB12", "4"], ["ab12", "4"]];
    let (store, tally) = pack(Case::Ignored, Duplicates::Error, &rows);
    let spellings = [["STRASSE", "1"], ["οδος", "2"], ["οδοσ", "2"], ["zoë", "3"], [" aB12 ", "4"]];
    for [key, value] in spellings {
        assert_eq!(values(&store, key), [value], "{key}");
    }
    assert!(values(&store, "zoe").is_empty());
    assert_eq!((tally.merged, version(&store)), (1, 2));
}

#[test]
fn rows_that_differ_clash_once_case_is_ignored() {
    let options = RecordOptions { case: Case::Ignored, ..RecordOptions::default() };
    let error = Scratch::with([]).pack_records_with(options, [["a", "1"], ["A", "2"]]).unwrap_err();
    assert!(matches!(error, Error::DuplicateKey { line: 3, first_line: 2, .. }), "{error}");
}

/// These files were packed by format version 2, one for each choice of rules. They must open in
/// every later release, and give the same records.
#[test]
fn format_version_2() {
    let keys: Vec<_> = (0..100).map(|i| format!("Straße {i}")).collect();
    let rows = |values: &[&'static str]| {
        Vec::from_iter(values.iter().flat_map(|&value| keys.iter().map(move |key| [&**key, value])))
    };
    for (name, case, duplicates, stored) in [
        ("ignore-case.store", Case::Ignored, Duplicates::Error, &["b"][..]),
        ("several-rows.store", Case::Matters, Duplicates::All, &["b", "a"]),
        ("both-rules.store", Case::Ignored, Duplicates::All, &["b", "a"]),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/v2").join(name);
        let golden = open(&path).unwrap();
        for key in &keys {
            assert_eq!(values(&golden, key), stored, "{name}");
            assert_eq!(values(&golden, &key.to_uppercase()).is_empty(), case == Case::Matters);
        }
        assert_eq!(golden.header(), pack(case, duplicates, &rows(stored)).0.header(), "{name}");
    }
}
