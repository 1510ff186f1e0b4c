//! Seeded checks over generated files.

mod common;

use common::{id, read};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const PIECES: &[&[u8]] = &[
    b"id",
    b"ID",
    b"id,v\n",
    b"id\tv\n",
    b",",
    b";",
    b"\t",
    b"\"",
    b"\n",
    b"\r",
    b" ",
    b"sep=",
    b"{\"id\":",
    b"}",
    b"[",
    b"1",
    b"\0",
    b"\xe9",
    b"\xc3\xa9",
    b"\xff\xfe",
    b"\x1b",
];

fn bytes() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        1 => vec(any::<u8>(), 0..64),
        4 => vec(select(PIECES), 0..24).prop_map(|pieces| pieces.concat()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_bytes_never_panic(
        bytes in bytes(),
        name in select(&["t", "t.tsv", "t.jsonl"][..]),
        limit in select(&[0, 8, 1 << 20, usize::MAX][..]),
        header_line in 0..6u64,
    ) {
        let mut options = id().max_record_bytes(limit);
        if header_line < 3 {
            options = options.header_line(header_line + 1);
        }
        match read(name, bytes, &options) {
            Ok(table) => {
                let width = table.columns.map_or(2, |columns| columns.len());
                prop_assert!(table.rows.iter().all(|row| row.len() == width));
                prop_assert!(table.rows.iter().all(|row| !row[table.key.0].is_empty()));
                prop_assert!(table.lines.is_sorted_by(|a, b| a < b));
            }
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }

    #[test]
    fn what_the_csv_crate_writes_reads_back(
        values in vec(vec(select(&["a", "é", ",", ";", "|", "\t", "\"", "\n", " "][..]), 0..6), 1..6),
        delimiter in select(&b",;|"[..]),
    ) {
        let rows: Vec<_> = values.iter().map(|v| vec![format!("k{}", v.concat()), v.concat()]).collect();
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        writer.write_record(["id", "v"]).unwrap();
        for row in &rows {
            writer.write_record(row).unwrap();
        }
        prop_assert_eq!(read("t", writer.into_inner().unwrap(), &id()).unwrap().rows, rows);
    }
}
