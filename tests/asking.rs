//! `get` as scripts and people use it: files of keys, one field, the cost and the exit code.

use std::{
    fs::File,
    io,
    process::{Command, Stdio},
};

use abpir_store::{Case, Duplicates, RecordOptions, RecordPacker, Schema};
use serde_json::{Value, json};

use crate::support::*;

const ARMORED: &str = "-----BEGIN KEY-----\n\nAAAA\u{1B}[31m\nBBBB\n-----END KEY-----";

fn served(name: &str, text: &str, key: &str) -> (World, Vec<Replica>) {
    let world = World::new();
    world.write(name, text);
    world.tool(&format!("pack --records {name} --key {key} --out store")).succeeds();
    let replicas = world.replicas(2);
    (world, replicas)
}

fn people() -> (World, Vec<Replica>) {
    let table = format!("name,key\nuser,\"{ARMORED}\"\nZoë,z\n#tag,t\n@handle,h\n");
    served("people.csv", &table, "name")
}

/// The exit code and stderr of `command`, whose stdout goes to `out`.
fn run_into(command: &mut Command, out: impl Into<Stdio>) -> (Option<i32>, String) {
    let output = command.stdout(out).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_field_is_raw_into_a_pipe_and_escaped_on_a_terminal() {
    let (world, replicas) = people();
    let get = |line| world.client(&replicas, line);
    assert_eq!(get("get user --field key").succeeds().stdout, format!("{ARMORED}\n"));
    assert_eq!(get("get Zoë none #tag --field KEY").fails(1, "none: absent").stdout, "z\nt\n");
    assert_eq!(get("get user --field kye").fails(2, "one of: key, name").stdout, "");
    get("get user --field key --json").fails(2, "cannot be used with");

    use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    grantpt(&screen).and_then(|()| unlockpt(&screen)).unwrap();
    let name = ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
    let terminal = File::options().write(true).open(name).unwrap();
    assert_eq!(
        run_into(&mut get("get user --field key"), terminal.try_clone().unwrap()).0,
        Some(0)
    );
    let shown = io::BufRead::lines(io::BufReader::new(File::from(screen))).next().unwrap().unwrap();
    assert_eq!(shown, r"-----BEGIN KEY-----\n\nAAAA\u{1b}[31m\nBBBB\n-----END KEY-----");
}

#[test]
fn a_field_may_be_a_path_into_json_that_some_records_lack() {
    let lines = r#"{"id":"a","package":{"name":"left","tags":[1.50]}}
                   {"id":"b"}"#;
    let (world, replicas) = served("feed.jsonl", lines, "id");
    let field = |path| world.client(&replicas, "get a b --field").arg(path).succeeds().stdout;
    assert_eq!([field("package.name"), field("package.tags")], ["left\n\n", "[1.50]\n\n"]);
}

#[test]
fn key_files_as_people_save_them_give_the_same_keys() {
    let (world, replicas) = people();
    let text = "Zoë\n#tag\nnone\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 9] = [
        text.into(),
        text.trim_end().into(),
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        format!("\n {}", text.replace('\n', " \t\n\n")).into(),
        text.replace('\n', "\n\u{FEFF}").into(),
        utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ];
    for (bytes, source) in forms.iter().flat_map(|bytes| [(bytes, "keys"), (bytes, "-")]) {
        world.write("keys", bytes);
        let mut get =
            world.client(&replicas, &format!("get @handle --keys-from {source} --field key"));
        let output = get.stdin(File::open(world.path("keys")).unwrap()).fails(1, "none: absent");
        assert_eq!(output.stdout, "h\nz\nt\n", "{bytes:?}");
    }
}

#[test]
fn a_key_file_that_could_be_misread_is_refused_or_warned_of() {
    let (world, replicas) = people();
    let get = |bytes: &[u8]| {
        world.write("keys", bytes);
        world.client(&replicas, "get --keys-from keys")
    };
    get(b"user\nZo\xEB\n").fails(2, "keys is not text in UTF-8 or UTF-16 at line 2");
    get(b"user\n\nab\0c").fails(2, "at line 3");
    get(b"\n \n").fails(2, "holds no key");
    get("k\n".repeat(1_000_001).as_bytes()).fails(2, "more than 1,000,000 keys");
    world.client(&replicas, "get --keys-from /dev/zero").fails(2, "larger than 128.0 MiB");
    world.client(&replicas, "get --keys-from nowhere").fails(2, "cannot read nowhere");
    assert_eq!(replicas[0].queries(), 0);

    get(b"\"user\"\n").fails(1, "is in quotes: \"user\"");
    get(b"user,1\nuser # mine\n").fails(1, "2 lines may be absent");
    get(b"# mine\nuser\n").fails(1, "looks like a comment");
}

#[test]
fn sixty_thousand_keys_come_back_in_order() {
    let world = World::new();
    world.write_records("records.csv", 50_000, 20);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    world.write("keys", String::from_iter((0..60_000).rev().map(|n| key_of(n) + "\n")));
    let found = world.client(&world.replicas(2), "get --keys-from keys --json").fails(1, "").json();
    let keys = found.as_array().unwrap().iter().map(|found| found["record"]["key"].clone());
    let expected = (0..60_000).rev().map(|n| Value::from((n < 50_000).then(|| key_of(n))));
    assert!(keys.eq(expected));
}

#[test]
fn a_dash_or_an_at_sign_is_a_key_and_hints_at_keys_from_if_absent() {
    let (world, replicas) = people();
    world.client(&replicas, "get -").fails(1, "give --keys-from -");
    world.client(&replicas, "get @list.txt").fails(1, "give --keys-from list.txt");
    assert!(!world.client(&replicas, "get @handle").succeeds().stderr.contains("hint"));
}

#[test]
fn exit_code_1_means_absent_and_nothing_else() {
    let (world, replicas) = people();
    for line in
        ["get user", "get none", "get user --json", "get user --field key", "get a --dry-run"]
    {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let (code, stderr) = run_into(&mut world.client(&replicas, line), full);
        assert!(code == Some(5) && stderr.contains("No space left"), "{line}: {code:?} {stderr}");
    }
    for (line, code) in [("get user", 0), ("get user none", 1)] {
        let (_, nobody_reads) = io::pipe().unwrap();
        assert_eq!(run_into(&mut world.client(&replicas, line), nobody_reads).0, Some(code));
    }
}

#[test]
fn a_reader_that_has_left_hides_no_failure_and_cuts_no_work_short() {
    let world = World::with_files(&[100]);
    let unread = |command: &mut _| run_into(command, io::pipe().unwrap().1).0;
    let replica = world.replica("--store store");
    let servers = [replica.address.clone(), format!("{}:1", fresh_host())];
    for line in ["health", "info", "info --json"] {
        assert_eq!(unread(&mut world.client(&servers, line)), Some(3), "{line}");
    }
    assert_eq!(unread(&mut world.tool("certs --out certs")), Some(0));
    assert!(world.path("certs/client.key").exists());
    assert_eq!(unread(&mut world.tool("demo --files-only --dir seven")), Some(0));
    assert_eq!(world.files_in("seven").len(), 7);
}

#[test]
fn a_dry_run_gives_the_cost_of_the_lookup_and_sends_no_query() {
    let world = World::new();
    world.write_records("records.csv", 2000, 40);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let replicas = world.replicas(2);
    let text = world.client(&replicas, "get a b --dry-run").succeeds().stdout;
    let report = world.client(&replicas, "get a --cover 3 --dry-run --json").succeeds().json();
    assert!(text.starts_with("would look up 2 keys in 2 messages of "), "{text}");
    assert_eq!((&report["demand"], replicas[0].queries()), (&json!(3), 0));
    assert!(text.ends_with(&world.client(&replicas, "get a b").fails(1, "").stderr));
    world.client(&World::with_files(&[1]).replicas(2), "get a --dry-run").fails(2, "`fetch`");
}

#[test]
fn a_key_with_several_records_gives_them_all_in_input_order() {
    let world = World::new();
    let schema = Schema::Table { columns: vec!["package".into(), "advisory".into()], key: 0 };
    let options =
        RecordOptions { case: Case::Ignored, duplicates: Duplicates::All, ..Default::default() };
    let mut packer = RecordPacker::new(&world.path("store"), schema, options).unwrap();
    for (row, line) in [["left", "B"], ["right", "C"], ["left", "A"]].into_iter().zip(1..) {
        packer.push(line, row.into_iter()).unwrap();
    }
    packer.finish(&|_, _| {}).unwrap();
    let replicas = world.replicas(2);

    let [b, a] = ["B", "A"].map(|advisory| json!({"package": "left", "advisory": advisory}));
    let expected = json!([
        {"key": "LEFT", "record": b, "records": [b, a]},
        {"key": "none", "record": null, "records": []},
    ]);
    assert_eq!(world.client(&replicas, "get LEFT none --json").fails(1, "").json(), expected);
    assert_eq!(
        world.client(&replicas, "get left").succeeds().stdout,
        "left\n  package: left\n  advisory: B\nleft\n  package: left\n  advisory: A\n"
    );
    let fields = world.client(&replicas, "get left right --field advisory").succeeds().stdout;
    assert_eq!(fields, "B\nA\nC\n");
}
