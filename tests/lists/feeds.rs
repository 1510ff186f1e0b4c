//! Tables and JSON as feeds ship them.

use std::fs::File;

use super::*;

const HASHES: &str = "356A192B7913B04C54574D18C28D46E6395428AB:1\r\n\
                      DA4B9237BACCCDF19C0760CAB7AEC4A8359010B0:2\r\n";

#[test]
fn a_number_is_a_key_only_without_a_header() {
    let ranks = Input::new("1,a.example\r\n2,b.example\r\n3,c.example\r\n");
    ranks.is_refused("--key 1", &["--no-header"]);
    ranks.is_refused("--key 2", &["--no-header"]);
    ranks.gives("--key 1 --no-header", &["1", "2", "3"]);
    ranks.gives("--key 2 --no-header", ABC);
    ranks.gives("--key domain --columns rank,domain", ABC);
    assert_eq!(ranks.get("b.example --field rank"), "2\n");

    let hashes = Input::new(HASHES);
    hashes.is_refused("--key 1 --delimiter :", &["--no-header"]);
    hashes.is_refused("--key 1 --no-header", &["--delimiter"]);
    hashes.gives("--key 1 --delimiter : --no-header", &[&HASHES[..40], &HASHES[44..84]]);
}

#[test]
fn a_space_after_the_comma_leaves_no_quotes_in_the_key() {
    Input::new("rank, domain\n1, \"a.example\"\n2, \"b.example\"\n").gives("--key domain", AB);
    let feed = Input::new(
        "#####\n# Sample feed #\n#####\n#\n# \"seen\",\"hash\",\"tags\"\n\
         \"2026-01-01\", \"aa01\", \"elf,arm\"\n\"2026-01-02\", \"aa02\", \"exe\"\n\
         # Number of entries: 2\n",
    );
    feed.gives("--key hash", &["aa01", "aa02"]);
    assert_eq!(feed.get("aa01 --field tags"), "elf,arm\n");
    feed.gives("--key seen", &["2026-01-01", "2026-01-02"]);
}

#[test]
fn a_header_may_be_in_or_below_any_number_of_comments() {
    let rows = "\"1\",\"a.example\"\n\"2\",\"b.example\"\n";
    let in_comments = Input::new(format!("####\n# Feed (CSV) #\n#\n# id,domain\n{rows}"));
    in_comments.gives("--key id", &["1", "2"]);
    in_comments.gives("--key domain", AB);
    let licence = "# a line of the licence, with a comma\n".repeat(500);
    Input::new(format!("{licence}id,domain\n{rows}")).gives("--key domain", AB);
}

#[test]
fn case_is_ignored_on_request_and_suggested_where_it_helps() {
    let people = Input::new("email,key\nUser.One@Example.org,k1\nuser.two@example.org,k2\n");
    assert!(people.pack("--key email").stderr.contains("--ignore-case"));
    people.0.client(&people.0.replicas(2), "get user.one@example.org").fails(1, "");
    people.gives("--key email --ignore-case", &["user.one@example.org", "USER.TWO@example.org"]);

    let (hashes, flags) = (Input::new(HASHES), "--columns hash,count --key hash --delimiter :");
    assert!(hashes.pack(flags).stderr.contains("--ignore-case"));
    assert!(!hashes.pack(&format!("{flags} --ignore-case")).stderr.contains("--ignore-case"));
    assert_eq!(hashes.get(&format!("{} --field count", HASHES[44..84].to_lowercase())), "2\n");
}

#[test]
fn identical_rows_merge_and_a_rule_settles_the_others() {
    Input::new("domain\na.example\nb.example\na.example\n").gives("--key domain", AB);
    let feed = Input::new("package,advisory\nleft,A1\nright,A2\nleft,A3\nleft,A1\nleft,A4\n");
    feed.is_refused("--key package", &["line 4", "line 2", "--duplicates all"]);
    for (rule, advisories) in [("first", "A1\n"), ("last", "A4\n"), ("all", "A1\nA3\nA4\n")] {
        feed.pack(&format!("--key package --duplicates {rule}"));
        assert_eq!(feed.get("left --field advisory"), advisories);
    }
}

#[test]
fn a_key_may_have_several_parts_or_lie_deep_in_json() {
    let table = Input::new("package,version,sum\nleft,1.0,aa\nleft,1.1,bb\nright,1.0,cc\n");
    table.gives("--key package --key version", &["left:1.0", "left:1.1", "right:1.0"]);
    assert_eq!(table.get("left:1.1 --field sum"), "bb\n");
    Input::new("a,b\nx:y,z\nx,y:z\n").is_refused("--key a --key b", &["\"x:y:z\" is already"]);

    let lines = r#"{"package":{"name":"left"},"v":1}
                   {"package":{"name":"right"},"v":2}"#;
    Input::new(lines).gives("--key package.name", &["left", "right"]);
    Input::new(lines).gives("--key package.name --key v", &["left:1", "right:2"]);
}

#[test]
fn json_packs_in_arrays_and_streams_and_is_named_in_other_shapes() {
    let [a, b] = ["a", "b"].map(|name| format!("{{\n  \"domain\": \"{name}.example\"\n}}"));
    Input::new(format!("[\n{a},\n{b}\n]")).gives("--key domain", AB);
    Input::new(format!("{a}\n{b}\n")).gives("--key domain", AB);
    Input::new(r#"["a.example", "b.example"]"#).gives("", AB);
    Input::new(format!("[{a},{b}")).is_refused("--key domain", &["cut short"]);

    let wrapped = Input::new(format!(r#"{{"domain": "feed.example", "entries": [{a}, {b}]}}"#));
    wrapped.is_refused("--key domain", &["\"entries\"", "--within"]);
    wrapped.gives("--key domain --within entries", AB);
    let map = Input::new(r#"{"a.example": {"rank": 1}, "b.example": {"rank": 2}}"#);
    map.is_refused("--key domain", &["maps names to records", "jq"]);
}

#[test]
fn one_object_in_a_file_of_json_lines_is_a_record_whatever_it_holds() {
    let world = World::new();
    world.write("one.jsonl", r#"{"id":"a","children":[{"id":"b"}]}"#);
    world.tool("pack --records one.jsonl --key id --out store").succeeds();
    world.client(&world.replicas(2), "get a").succeeds();
}

#[test]
fn a_key_keeps_its_line_break_as_written() {
    Input::new("id,note\r\n\"a\r\nb\",1\r\nc,\"x\r\ny\"\r\n").gives("--key id", &["a\r\nb", "c"]);
}

#[test]
fn an_encoding_is_read_right_or_refused() {
    let german = Input::new(b"id,text\nk1,\x84gro\xDF\x93\n");
    german.pack("--key id");
    assert_eq!(german.get("k1 --field text"), "„groß“\n");

    let japanese = Input::new(b"id,name\nk1,\x95\\\x8E\xA6\n");
    japanese.is_refused("--key id", &["--encoding"]);
    japanese.pack("--key id --encoding shift_jis");
    assert_eq!(japanese.get("k1 --field name"), "表示\n");
}

#[test]
fn a_database_is_named_with_the_pipe_that_exports_it() {
    let database = Input::new(b"SQLite format 3\0\x10\0\x01\x01");
    database.is_refused("--key id", &["SQLite", "| abpir pack --records -"]);
}

#[test]
fn several_inputs_stdin_and_compression_give_the_store_of_one_plain_file() {
    let whole = Input::new("id,v\n1,a\n2,b\n3,c\n4,d\n");
    let world = &whole.0;
    world.write("one.gz", [gzip(b"id,v\n1,"), gzip(b"a\n")].concat());
    world.write("two", zstd(b"v;id\nb;2\na;1\n"));
    world.write("three", gzip(&utf16("id\tv\n3\tc\n4\td")));
    let mut pack = world.tool("pack --records one.gz --records two --records - --key id --out s");
    let packed = pack.stdin(File::open(world.path("three")).unwrap()).succeeds();
    assert_eq!(packed.digest(), whole.pack("--key id").digest());

    world.write("clash", "id,v\n\n2,z\n");
    whole.is_refused("--key id --records clash", &["line 3 of clash", "line 3 of input"]);
    world.write("other", "id,w\n5,e\n");
    whole.is_refused("--key id --records other", &["other has the columns id, w"]);
}

#[test]
fn compressed_input_that_was_cut_short_is_refused() {
    let list = String::from_iter((0..50_000).map(|n| key_of(n) + "\n"));
    for bytes in [gzip(list.as_bytes()), zstd(list.as_bytes())] {
        for kept in [bytes.len() / 2, bytes.len() - 1] {
            Input::new(&bytes[..kept]).is_refused("", &["cut short"]);
        }
    }
}
