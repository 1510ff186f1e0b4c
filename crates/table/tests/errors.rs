//! Each fault is reported with its line and its remedy.

mod common;

use abpir_table::{Encoding, Error, Format, Options, Table};
use common::{id, read};

#[track_caller]
fn fails_with(options: &Options, bytes: impl AsRef<[u8]>, start: &str, remedy: &str) {
    let error = read("table", bytes, options).unwrap_err();
    let message = error.to_string();
    assert!(error.is_bad_input());
    assert!(message.starts_with(start) && message.contains(remedy), "{message}");
}

#[track_caller]
fn fails(bytes: impl AsRef<[u8]>, start: &str, remedy: &str) {
    fails_with(&id(), bytes, start, remedy);
}

#[test]
fn rows() {
    fails("v,id\n1,2\n3\n", "line 3: the key", "missing");
    fails("id,v\r\n\r\n ,a\r\n", "line 3: the key", "blank");
    fails("id,v\n1,a,b\n", "line 2: field 3", "--delimiter");
    fails("id\nSmith, J\n", "line 2: field 2", "--delimiter");
    fails(format!(",id\n{}x,2", ",1\n".repeat(200)), "line 202: field 1", "name the column");
    fails("id,v\n\"1\n\",\"a\n2,b\n", "line 3: a quote", "never closed");
    fails("id,v\n1,\"a\n2,\"b\"\n", "line 2: a quote", "double");
    fails("\"id,v\n1,a\n", "line 1: a quote", "never closed");
}

#[test]
fn record_size() {
    let small = id().max_record_bytes(8);
    assert!(read("t", "id,v\r\n1,345678\r\n", &small).is_ok());
    fails_with(&small, "id,v\n1,3456789\n", "line 2", "--max-record-size");
    fails_with(&small, "{\"id\":1}\n{\"id\":12}", "line 2", "--max-record-size");
    fails("a".repeat(2 << 20), "line 1", "--max-record-size");

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("id,v\n1,\"{}", "2,b\n".repeat(1 << 20))).unwrap();
    let mut table = Table::open(file.path(), &id()).unwrap();
    assert!(matches!(table.next_row(), Err(Error::RecordTooLarge { line: 2, .. })));
    assert!(table.bytes_read() < 2 << 20);
    assert!(table.next_row().unwrap().is_none());
}

#[test]
fn headers() {
    fails("id,a, a\n", "line 1: the name \"a\"", "twice");
    fails("Id,ID\n", "line 1: the key", "--key");
    fails("Staff\na;b\n1;2\n", "line 2: no column \"id\" among \"a\", \"b\"", "--key");
    fails("a,b\n1,2\nid,3\n4,5\n", "the header could be line 1", "--header-line");
    fails("Sorted by,id\nid,v\n1,2\n", "the header could be line 1", "--header-line");
    fails("a;b,id,c;id\n", "line 1: the delimiter", "--delimiter");
    fails("id\na;b\n1;2\n", "line 1: the delimiter", "--delimiter");
    for line in [0, 9] {
        fails_with(&id().header_line(line), "id\n1\n", "--header-line", "outside");
    }
    fails_with(&id().delimiter(0xA7), "id\n1\n", "--delimiter", "ASCII");
}

#[test]
fn encodings() {
    fails(b"id\n\xc3\xa9\n\xe9\n", "line 3: the file mixes", "--encoding");
    fails(b"id\n\xe9\n\xc3\xa9\n", "line 3: the file mixes", "--encoding");
    fails(b"id\n\xc8\xe2\xe0\xed\n", "line 2: neither", "--encoding");
    fails(b"id\nWa\xb3\xeasa\nBia\xb3ystok\n", "line 3: neither", "--encoding");
    let czech =
        b"id\nDvo\xf8\xe1k\nM\xeclnick\xfd\n\xc8ern\xfd\nPardubi\xe8ky\nJi\xf8\xed\nN\xecmec\n";
    fails(czech, "line 2: neither", "windows-1250");
    fails(b"\xef\xbb\xbfid\n\xe9\n", "line 2: not valid UTF-8", "--encoding");
    fails(b"\xff\xfei\0d\0\n\0x", "line 2: not valid UTF-16LE", "--encoding");
    fails(b"id\n1\0\n", "line 2: a zero byte", "--encoding");
}

#[test]
fn json() {
    let second = |line| format!("{{\"id\":1}}\n{line}\n");
    fails(second("{\"id\":2"), "line 2: invalid JSON", "whole object");
    fails(second("{\"id\":2} x"), "line 2: invalid JSON", "expected value");
    fails(second("[1]"), "line 2: not a JSON object", "--format");
    for line in ["{}", "{\"id\":null}", "{\"id\":\" \"}"] {
        fails(second(line), "line 2: the key", "missing or blank");
    }
    fails(second("{\"id\":true}"), "line 2: the key", "string or a number");
    fails(second("{\"id\":1,\"id\":2}"), "line 2: the name", "twice");
    fails(second("{\"Id\":1,\"ID\":2}"), "line 2: the key", "--key");
    fails("{\"a\":1}", "line 1: no column \"id\" among \"a\"", "--key");
    fails("[\n {\"id\":1}\n {\"id\":2}]", "line 3: invalid JSON", "expected `,` or `]`");
    let long = format!("[{}{{}}]", "{\"id\":1},".repeat(200_000));
    fails(long, "line 1: the key", "missing or blank");
}

#[test]
fn files_that_are_not_tables() {
    for empty in ["", "\u{feff}", "\r\n \n", ",,\n,,\n"] {
        fails(empty, "the file is empty", "");
    }
    fails(b"PK\x03\x04\x14\0", "the file is a spreadsheet", "CSV");
    fails(b"\xd0\xcf\x11\xe0\xa1\xb1", "the file is a spreadsheet", "CSV");
    fails(b"\x1f\x8b\x08\0", "gzip cannot read the file", "cut short");
    fails(b"\xfd7zXZ\0\0", "the file is compressed with xz", "decompress");
    fails(b"\xff\xfe\0\0i\0\0\0", "the file is UTF-32", "UTF-8");

    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path(), &folder.path().join("absent")] {
        assert!(Table::open(path, &id()).unwrap_err().is_bad_input());
    }
    let cause = std::io::ErrorKind::TimedOut.into();
    assert!(!Error::Read { path: "t".into(), cause }.is_bad_input());
}

#[test]
fn labels() {
    assert_eq!("JSONL".parse::<Format>().unwrap(), Format::JsonLines);
    assert!("xls".parse::<Format>().unwrap_err().to_string().contains("csv, tsv or jsonl"));
    assert!("ansi".parse::<Encoding>().unwrap_err().to_string().contains("windows-1252"));
}

#[test]
fn messages_are_escaped_and_short() {
    let text = format!("\x1b[2J{},b\n", "a".repeat(5000));
    let message = read("t", text, &id()).unwrap_err().to_string();
    assert!(message.len() < 300 && message.contains("\\u{1b}[2J"), "{message}");
}
