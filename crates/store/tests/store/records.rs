use super::*;

fn get(store: &Store, key: &str) -> Option<String> {
    let mut values = values(store, key);
    assert!(values.len() <= 1);
    values.pop()
}

pub(super) fn values(store: &Store, key: &str) -> Vec<String> {
    let Contents::Records(records) = store.catalog().contents() else { panic!("not records") };
    let message = padded(store, records.message_of(key));
    records.find(&message, key).unwrap().iter().map(|fields| fields[0].to_owned()).collect()
}

#[test]
fn every_key_finds_its_record_and_no_other_does() {
    for count in [1, 2, 50, 5000] {
        let rows: Vec<_> = (0..count).map(|i| [format!("{i:03}"), "x".repeat(i % 200)]).collect();
        let store =
            Scratch::with([]).pack_records(rows.iter().map(|[k, v]| [&k[..], &v[..]])).unwrap();
        for [key, value] in &rows {
            assert_eq!(get(&store, key).as_ref(), Some(value));
            assert_eq!(get(&store, &format!("0{key}x")), None);
        }
        assert_eq!((get(&store, "0"), get(&store, "")), (None, None));
    }
}

#[test]
fn keys_compare_after_normalisation() {
    let store = Scratch::with([]).pack_records([["Zoe\u{308}", "1"], ["zoë", "2"]]).unwrap();
    assert_eq!(get(&store, "Zoë").as_deref(), Some("1"));
    assert_eq!(get(&store, " zoe\u{308} ").as_deref(), Some("2"));
}

#[test]
fn the_first_repeated_key_is_named_with_both_lines() {
    let rows = [["a", "1"], ["é", "2"], ["b", "3"], ["e\u{301}", "4"], ["a", "5"], ["b", "6"]];
    let scratch = Scratch::with([]);
    let error = scratch.pack_records(rows).unwrap_err();
    assert!(matches!(error, Error::DuplicateKey { line: 5, first_line: 3, .. }), "{error}");
    assert!(!scratch.store().exists());
    assert!(matches!(scratch.pack_records([]), Err(Error::NoRecords)));
}

#[test]
fn the_order_of_the_rows_does_not_change_the_store() {
    let keys: Vec<_> = (0..300).map(|i| i.to_string()).collect();
    let rows = || keys.iter().map(|key| [key, "value"]);
    let forward = Scratch::with([]).pack_records(rows()).unwrap();
    assert_eq!(forward.header(), Scratch::with([]).pack_records(rows().rev()).unwrap().header());
}

#[test]
fn a_bucket_size_sets_the_number_of_buckets_and_the_other_layouts_come_true() {
    // Each record takes 100 bytes: 92 and 6, and one for the length of each.
    let (keys, value): (Vec<_>, _) =
        ((100_000..103_000).map(|i| i.to_string()).collect(), "v".repeat(92));
    let pack = |bucket_size| {
        let scratch = Scratch::with([]);
        let options = RecordOptions { bucket_size, ..RecordOptions::default() };
        let packed = scratch.pack_records_with(options, keys.iter().map(|key| [key, &value[..]]));
        let store = open(&scratch.store()).unwrap();
        assert!(keys.iter().step_by(7).all(|key| get(&store, key).as_ref() == Some(&value)));
        packed.unwrap()
    };
    for (bucket_size, messages) in [(1000, 300), (999, 301), (1, 3000), (u64::MAX, 1)] {
        assert_eq!(pack(Some(bucket_size)).catalog.header().messages(), messages);
    }
    for layout in pack(None).other_layouts.into_iter().step_by(4) {
        let header = *pack(layout.bucket_size).catalog.header();
        assert_eq!(
            (header.messages(), header.message_size()),
            (layout.messages, layout.message_size)
        );
    }
}

#[test]
fn a_bucket_does_not_verify_in_another_place() {
    let keys: Vec<_> = (0..300).map(|i| i.to_string()).collect();
    let store = Scratch::with([]).pack_records(keys.iter().map(|key| [key, "value"])).unwrap();
    for (claimed, right) in [(0, true), (1, false), (2, false)] {
        let mut check = store.catalog().check(MessageIndex(claimed));
        padded(&store, MessageIndex(0)).chunks(7).for_each(|piece| check.update(piece));
        assert_eq!(check.is_right(), right);
    }
}
