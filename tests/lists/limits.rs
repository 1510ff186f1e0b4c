//! Input that is made to exhaust memory is refused early, and long input streams.

use super::*;

const MEMORY_CAP: u64 = 128 * MIB;

#[track_caller]
fn is_refused_within_the_cap(bytes: impl AsRef<[u8]>, flags: &str, cause: &str) {
    let refused = Input::new(bytes).is_refused(flags, &[cause]);
    assert!(refused.memory < MEMORY_CAP, "{refused:?}");
}

#[test]
fn compressed_input_may_not_expand_without_end() {
    for line in ["\n", "a\n"] {
        let frame = zstd(line.repeat(1 << 20).as_bytes());
        is_refused_within_the_cap(frame.repeat(10_000), "", "over 200 times its size");
    }
    let one_line = gzip(&[b'a'; 1 << 20]).repeat(1000);
    is_refused_within_the_cap(one_line, "", "--max-record-size");
    // A frame that asks for a window of 1 GiB, and holds one byte.
    is_refused_within_the_cap(b"\x28\xB5\x2F\xFD\0\xA0\x09\0\0a", "", "zstd cannot read");
}

#[test]
fn json_may_not_nest_without_end() {
    let nested = |depth| format!("{{\"id\":1,\"v\":{}{}}}", "[".repeat(depth), "]".repeat(depth));
    Input::new(nested(127)).gives("--key id", &["1"]);
    for text in [nested(128), nested(100_000), "[".repeat(50 << 20)] {
        is_refused_within_the_cap(text, "--key id", "more than 128 deep");
    }
}

#[test]
fn an_array_on_one_line_streams_past_the_limit_of_a_line() {
    let objects = (0..100_000).map(|n| format!(r#"{{"id":"{}"}}"#, key_of(n)));
    let array = Input::new(format!("[{}]", Vec::from_iter(objects).join(",")));
    assert!(array.pack("--key id --max-record-size 100").stdout.contains("100,000 packed"));
}

#[test]
fn a_long_column_name_is_not_held_once_for_each_record_of_a_key() {
    let rows = String::from_iter((0..2000).map(|n| format!("a,{n}\n")));
    let table = Input::new(format!("id,{}\n{rows}", "x".repeat(500_000)));
    table.pack("--key id --duplicates all");
    let found = table.0.client(&table.0.replicas(2), "get a --field id").succeeds();
    assert_eq!(found.stdout.lines().count(), 2000);
    assert!(found.memory < MEMORY_CAP, "{}", found.memory);
}

#[test]
fn the_records_of_one_key_are_limited() {
    let rows = String::from_iter((0..=1 << 20).map(|n| format!("a,{n}\n")));
    Input::new(format!("id,v\n{rows}")).is_refused("--key id --duplicates all", &["under one key"]);
}
