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
