//! Lookup by key.

use serde_json::json;

use crate::{mock::*, support::*};

const CLEAN: &str = "id,name,note\n007,Zoë,\"two\nlines\"\n7,Café,\"a, b\"\n";

fn packed(name: &str, bytes: impl AsRef<[u8]>, key: &str) -> World {
    let world = World::new();
    world.write(name, bytes);
    world.tool(&format!("pack --records {name} --key {key} --out store")).succeeds();
    world
}

#[test]
fn keys_are_text_and_come_back_in_the_order_asked() {
    let world = packed("people.csv", CLEAN, "id");
    let replicas = world.replicas(3);
    let (bond, cafe) = (
        json!({"id": "007", "name": "Zoë", "note": "two\nlines"}),
        json!({"id": "7", "name": "Café", "note": "a, b"}),
    );
    let expected = json!([{"key": "7", "record": cafe}, {"key": "07", "record": null}, {"key": "007", "record": bond}, {"key": "7", "record": cafe}]);
    assert_eq!(world.client(&replicas, "get 7 07 007 7 --json").fails(1, "").json(), expected);
    assert_eq!(
        world.client(&replicas, "get 007").succeeds().stdout,
        "007\n  id: 007\n  name: Zoë\n  note: two\\nlines\n"
    );
    assert_eq!(world.client(&replicas, "get 8").fails(1, "").stdout, "8: absent\n");
    world.client(&replicas, "list").fails(2, "`get`");
    world.client(&World::with_files(&[1]).replicas(2), "get 7").fails(2, "`fetch`");
}

#[test]
fn json_lines_keep_their_values_and_keys_compare_after_normalisation() {
    let object = r#"{"name":"Zoë","n":12345678901234567890123,"tags":["a",{"b":null}]}"#;
    let world = packed("people.jsonl", format!("{object}\n"), "name");
    let replicas = world.replicas(2);
    let found = world.client(&replicas, "get Zoe\u{308} --json").succeeds().stdout;
    assert_eq!(found, format!("[{{\"key\":\"Zoe\u{308}\",\"record\":{object}}}]\n"));
    assert!(
        world
            .client(&replicas, "get Zoë")
            .succeeds()
            .stdout
            .contains("  n: 12345678901234567890123\n")
    );
}

#[test]
fn files_as_people_save_them_pack_to_the_same_store() {
    let digest = |bytes: &[u8], key| {
        packed("saved.csv", bytes, key).tool("verify store").succeeds().digest().to_owned()
    };
    let with =
        |delimiter: &str| CLEAN.replace(", ", "\0").replace(',', delimiter).replace('\0', ", ");
    let utf16: Vec<u8> =
        format!("\u{FEFF}{}", with("\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let clean = digest(CLEAN.as_bytes(), "id");
    for (form, bytes) in [
        ("byte-order mark", format!("\u{FEFF}{CLEAN}").into_bytes()),
        ("UTF-16 with tabs", utf16),
        ("Windows-1252", CLEAN.chars().map(|c| c as u8).collect()),
        ("semicolons", with(";").into()),
        ("sep= line", format!("sep=;\n{}", with(";")).into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("blank rows", format!("\n{},,\n\n", CLEAN.replace("\n7", "\n\n7")).into()),
        ("title", format!("People, by id\n\n{CLEAN}").into()),
        ("spaces in the header", CLEAN.replacen("id,", " id ,", 1).into()),
    ] {
        assert_eq!(digest(&bytes, "id"), clean, "{form}");
    }
    assert_eq!(digest(CLEAN.as_bytes(), "ID"), clean);
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    let world = World::new();
    for (text, flags, cause) in [
        (format!("{CLEAN}007,again,\n"), "", "line 5: the key \"007\" is already on line 2"),
        (format!("{CLEAN},nobody,\n"), "", "line 5"),
        (format!("{CLEAN}9,{},\n", "x".repeat(200)), "--max-record-size 100", "line 5"),
        ("name,note\na,b\n".into(), "", "name"),
        ("id,name\n".into(), "", "no records"),
    ] {
        world.write("bad.csv", text);
        world.tool(&format!("pack --records bad.csv --key id --out store {flags}")).fails(2, cause);
        assert!(!world.path("store").exists());
    }
}

#[test]
fn servers_cannot_tell_hits_from_misses_or_neighbours_from_strangers() {
    let world = World::new();
    world.write_records("records.csv", 2000, 40);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let store = abpir_store::Store::open(&world.path("store")).unwrap();
    let abpir_store::Contents::Records(records) = store.catalog().contents() else {
        unreachable!()
    };
    let beside = |near| {
        (1..2000)
            .map(key_of)
            .find(|key| (records.message_of(key) == records.message_of(&key_of(0))) == near)
            .unwrap()
    };

    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let pairs = [
        (key_of(0), beside(true), 0),
        (key_of(0), beside(false), 0),
        ("no".into(), "such".into(), 1),
    ];
    let seen = pairs.clone().map(|(a, b, code)| {
        world.client(&mocks, &format!("get {a} {b} --no-cache")).fails(code, "");
        mocks[0].take().0
    });
    assert!(seen[0].len() == 3 && seen.iter().all(|calls| *calls == seen[0]), "{seen:?}");

    // Absence is verified too: a wrong byte in the path or in the padding fails either way.
    for position in [0, store.header().message_size() as usize - 1] {
        mocks[0].lie_at(position);
        for (a, b, _) in &pairs {
            assert_eq!(
                world
                    .client(&mocks, &format!("get {a} {b}"))
                    .fails(4, "verification failed")
                    .stdout,
                ""
            );
        }
    }
}

#[test]
fn one_key_among_300_000_takes_at_most_40_000_tcp_bytes() {
    assert!(lookup_bytes(300_000, 200) <= 40_000);
}

pub(crate) fn lookup_bytes(count: u64, width: usize) -> u64 {
    let world = World::new();
    world.write_records("records.csv", count, width);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    world.lookup_bytes(2, &key_of(count - 1))
}
