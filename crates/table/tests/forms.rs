//! Files as people save them give the right values.

mod common;

use abpir_table::{Format, Options};
use common::{Read, id, read};

const CLEAN: &str = "id,name\n007,José\n7,\"two\nlines\"\nx, 5 € \n";

fn plain(bytes: impl AsRef<[u8]>) -> Read {
    read("table", bytes, &id()).unwrap()
}

#[track_caller]
fn assert_clean(bytes: impl AsRef<[u8]>, first: u64) -> String {
    for name in ["t.tsv", "t.jsonl", "t.csv"] {
        let table = read(name, &bytes, &id()).unwrap();
        assert_eq!(table.columns.unwrap(), ["id", "name"]);
        assert_eq!(table.rows, [["007", "José"], ["7", "two\nlines"], ["x", " 5 € "]]);
        assert_eq!(table.lines, [first, first + 1, first + 3]);
    }
    plain(bytes).notes
}

#[test]
fn encodings() {
    assert_eq!(assert_clean(CLEAN, 2), "");
    let marked = format!("\u{feff}{CLEAN}");
    assert_clean(&marked, 2);
    for text in [CLEAN, &marked] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_clean(text.encode_utf16().flat_map(order).collect::<Vec<_>>(), 2);
        }
    }
    let notes = assert_clean(encoding_rs::WINDOWS_1252.encode(CLEAN).0, 2);
    assert!(notes.contains("Windows-1252") && notes.contains("--encoding"));
    let cyrillic = id().encoding("windows-1251".parse().unwrap());
    assert_eq!(read("t", b"id\n\xc8\xe2\xe0\xed", &cyrillic).unwrap().rows, [["Иван"]]);
    assert!(read("t", marked, &cyrillic).unwrap().notes.contains("overrides"));
}

#[test]
fn every_alignment_with_a_read_boundary() {
    for tail in ["\r\n2,\"é\"\"\r\n€\"\r\n3,z".as_bytes(), b"\r\n2,\"\xe9\"\"\r\n\x80\"\r\n3,z"]
    {
        for pad in 0..24 {
            let filler = format!("1,{}\r\n", "a".repeat(1020)).repeat(511);
            let head = format!("id,v\r\n{filler}1,{}", "a".repeat(1016 - pad));
            let table = plain([head.as_bytes(), tail].concat());
            assert_eq!(table.rows[512..], [["2", "é\"\n€"], ["3", "z"]]);
            assert_eq!(table.lines[512..], [514, 516]);
        }
    }
}

#[test]
fn delimiters_and_line_ends() {
    for delimiter in [",", ";", "\t", "|"] {
        for end in ["\n", "\r\n", "\r"] {
            let text = CLEAN.replace(',', delimiter).replace('\n', end);
            assert_clean(&text, 2);
            assert_clean(text.strip_suffix(end).unwrap(), 2);
            assert_clean(format!("sep={delimiter}{end}{text}"), 3);
        }
    }
    assert_clean(format!("\"sep=:\"\n{}", CLEAN.replace(',', ":")), 3);
    assert_eq!(plain("id;a,b\n1;2,5\n").rows, [["1", "2,5"]]);
    assert_eq!(plain("id,v\n1,\"a\rb\"\n").rows, [["1", "a\rb"]]);
    assert_eq!(read("t", "id:v\n1:2", &id().delimiter(b':')).unwrap().rows, [["1", "2"]]);
}

#[test]
fn titles() {
    for title in [
        "Staff",
        "Staff,,,",
        "Staff by id",
        "id",
        "ID,",
        "Staff, 2024",
        "id, then name",
        "\"Staff\" list",
        "\"Staff",
        "[draft]",
    ] {
        for delimiter in [",", ";", "\t"] {
            let text = format!("{title}\n{}", CLEAN.replace(',', delimiter));
            println!("{text:?}");
            assert!(assert_clean(text, 3).contains("skipped the title"));
        }
    }
    assert!(assert_clean(format!("# a,b,c\n{CLEAN}"), 3).contains("# starts a comment"));
    assert_clean(format!("Exported,2024\n\n{CLEAN}"), 4);
    assert_clean(format!("```csv\n{CLEAN}```\n"), 3);
    let table = read("t", "Sorted by,id\nid,v\n1,2\n", &id().header_line(2)).unwrap();
    assert_eq!(table.lines, [3]);
    assert_eq!(table.rows, [["1", "2"]]);
    assert_eq!(plain("id,v\nid,1\n2,id\n").rows, [["id", "1"], ["2", "id"]]);
}

#[test]
fn blank_rows_and_columns() {
    assert_clean(format!("\n,,\n \n{CLEAN},\n\n\x1a"), 5);
    assert_clean(",id,name,,\n,007,José,,\n,7,\"two\nlines\",\n,x, 5 € ,,,,\n", 2);
    assert_eq!(plain("id,v\n\n1,a\n,\n2,b").lines, [3, 5]);
    assert_eq!(plain(",id\n0,a\n").columns.unwrap(), ["column 1", "id"]);
    assert!(plain("id,v\n").rows.is_empty());
}

#[test]
fn doubtful_rows_are_kept_with_a_note() {
    let table = plain("id,v\n1\n 2,b\nid,v\nTotal,\n");
    assert_eq!(table.rows, [["1", ""], [" 2", "b"], ["id", "v"], ["Total", ""]]);
    for (note, line) in table.notes.split('\n').zip(2..) {
        assert!(note.starts_with(&format!("line {line}")));
    }
    assert_eq!(table.notes.lines().count(), 4);
}

#[test]
fn key_names() {
    assert_eq!(plain("v, ID \n1,2").key, (1, "ID".into()));
    assert_eq!(plain("ID,id\n1,2").key, (1, "id".into()));
    let table = read("t", "v,Cafe\u{301}\u{a0} No\n1,2", &Options::new("café no")).unwrap();
    assert_eq!(table.key.0, 1);
}

#[test]
fn one_column() {
    assert_eq!(plain("id\n007\na;b\n\"c,d\"\n").rows, [["007"], ["a;b"], ["c,d"]]);
    assert_eq!(plain("Staff\nid\n1\n").lines, [3]);
    assert_eq!(read("t.tsv", "id\na,b\n", &id()).unwrap().rows, [["a,b"]]);
}

#[test]
fn stray_quotes_in_tsv() {
    for first in ["\"open", "5\" nail", "\"", "\"Weird\" Al"] {
        for last in ["plain", "6\"", "\"", "a \"b\" c"] {
            let table = plain(format!("id\tv\n1\t{first}\n2\tb\n3\t{last}\n"));
            assert_eq!(table.rows, [["1", first], ["2", "b"], ["3", last]]);
        }
    }
    let long = format!("id\tv\n1\t\"open\n{}", "2\tbbbbbbb\n".repeat(50_000));
    assert_eq!(read("t", long, &id().max_record_bytes(100)).unwrap().rows.len(), 50_001);
    let strict = read("t", "id\tv\n1\t\"a\n2\tb\"\n", &id().format(Format::Csv)).unwrap();
    assert_eq!(strict.rows, [["1", "a\n2\tb"]]);
}

#[test]
fn json_lines() {
    let objects = [
        r#"{"ID ": "0\u00307"}"#,
        r#"{"ID":1, "id": 1.50e3 }"#,
        r#"{"a":{"id":1},"id":123456789012345678901234567890}"#,
    ];
    let text = format!("\u{feff}\r\n {} \r\n\r\n{}\r{}", objects[0], objects[1], objects[2]);
    let table = read("t.csv", text, &id()).unwrap();
    assert_eq!((table.columns, table.key), (None, (0, "ID".into())));
    assert_eq!(table.lines, [2, 4, 5]);
    assert_eq!(
        table.rows,
        [
            ["007", objects[0]],
            ["1.50e3", objects[1]],
            ["123456789012345678901234567890", objects[2]]
        ]
    );
}

#[cfg(unix)]
#[test]
fn a_pipe_streams() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = std::io::pipe().unwrap();
    let feeder = std::thread::spawn(move || {
        writer.write_all(format!("id,v\n{}", "1,abcdefg\n".repeat(200_000)).as_bytes())
    });
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    let mut table = abpir_table::Table::open(path.as_ref(), &id()).unwrap();
    assert!(table.bytes_read() < 1 << 20);
    assert_eq!(
        std::iter::from_fn(|| table.next_row().unwrap().map(|row| row.line())).last(),
        Some(200_001)
    );
    feeder.join().unwrap().unwrap();
}

#[test]
fn a_few_western_words_are_not_taken_for_another_code_page() {
    for word in [
        "Hélène", "château", "Loïc", "Tromsø", "Næss", "Forlì", "£10", "©2020", "±3", "µg",
        "¡hola!",
    ] {
        let bytes: Vec<u8> = format!("id\n{word}\n").chars().map(|c| c as u8).collect();
        assert_eq!(read("t", bytes, &id()).unwrap().rows, [[word]]);
    }
}
