//! What `pack` says of the lines that it read.

use super::*;

#[test]
fn every_line_and_every_entry_is_accounted_for() {
    let table = Input::new("# Feed\nOur table\nid,v\n1,a\n\n1,a\n2,\"b\nc\"\n2,d\n# End\n");
    let said = table.pack("--key id --comment # --duplicates first").stdout;
    for line in [
        "read 10 lines of input: 5 with entries, 5 skipped (2 of comments, 1 blank, 1 of header, \
         1 above the header)\n",
        "found 4 entries: 2 packed, 1 merged as identical, 1 dropped by --duplicates\n",
    ] {
        assert!(said.contains(line), "{said}");
    }
}

#[test]
fn the_first_keys_can_be_pasted_into_a_shell() {
    let list = Input::new("-a'b $(c)\nd\u{1B}[2J\tz\nZoë\nnot shown\n");
    let said = list.pack("--format lines").stdout;
    let keys = said.lines().find_map(|line| line.strip_prefix("first keys: ")).unwrap();
    assert!(!said.contains('\u{1B}'));
    let echoed = list.0.command("bash", "-c").arg(format!("printf '%s|' {keys}")).succeeds().stdout;
    assert_eq!(echoed, "--|-a'b $(c)|d\u{1B}[2J\tz|Zoë|");
}

#[test]
fn a_record_that_makes_every_lookup_dear_is_named() {
    let rows = |count| String::from_iter((0..count).map(|n| format!("{},small\n", key_of(n))));
    let even = Input::new(format!("id,v\n{}", rows(20_000)));
    assert!(!even.pack("--key id").stderr.contains("warning"));
    let uneven = Input::new(format!("id,v\n{}big,{}\n", rows(20_000), "x".repeat(900_000)));
    assert!(uneven.pack("--key id").stderr.contains("warning: the record on line 20002 takes"));
}

#[test]
fn keys_that_keep_their_quotes_are_warned_of() {
    for key in ["\"\"\"a\"\"\"", "'a'"] {
        let table = Input::new(format!("id,v\n{key},1\n"));
        assert!(table.pack("--key id").stderr.contains("warning: the keys have quotes"), "{key}");
    }
}

#[test]
fn a_name_that_is_buried_in_other_text_is_warned_of_wherever_it_stands() {
    let bare = String::from_iter((0..2000).map(|n| format!("{n}.example\n")));
    let hash = "0123456789abcdef".repeat(2);
    for line in [
        "||d.example^",
        "*.d.example",
        ".d.example",
        "d.example.",
        "full:d.example",
        "d.example @ads",
        "d.example#phishing",
        "d.example\te.example",
        "- '+.d.example'",
        "*://*.d.example/*",
        "deny 192.0.2.1;",
        "192.0.2.1#4#2",
        &format!("{hash}:68:Test"),
    ] {
        let said = Input::new(format!("{bare}{line}\n")).pack("").stderr;
        assert!(
            said.contains("in 1 key there is other text") && said.contains("line 2001"),
            "{line}"
        );
    }
    let in_a_table = Input::new("# domain\n0.0.0.0 a.example\n").pack("--key domain").stderr;
    assert!(in_a_table.contains("there is other text"), "{in_a_table}");

    let whole =
        "2001:db8::1\n192.0.2.0/24\na+b@c.example\nhttp://d.example/?e=f.g\nहिन्दी.example\n";
    let words = "one\ntwo\nsee a.example\n";
    for text in [&format!("{bare}{whole}{hash}\n"), words] {
        assert!(!Input::new(text).pack("").stderr.contains("warning"), "{text}");
    }
}

#[test]
fn a_feed_that_comes_to_one_record_is_warned_of() {
    let feed = Input::new(r#"{"name": "Domains", "list": ["a.example", "b.example"]}"#);
    assert!(feed.pack("--key name").stderr.contains("set --within"));
    feed.gives("--within list", AB);
}

#[test]
fn a_key_that_differs_from_what_one_sees_in_the_file_is_pointed_out() {
    let joined = Input::new("id,v\na,1\n\u{FEFF}b,2\n").pack("--key id");
    assert!(joined.stderr.contains("line 3: the key") && joined.stderr.contains("invisible"));
    let cut = Input::new("House\nApartment # 5\n").gives("", &["House", "Apartment"]);
    assert!(cut.stderr.contains("line 2 is the first with a comment after its key"), "{cut:?}");
}
