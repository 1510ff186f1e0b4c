//! Lists, tables and JSON under any options, as `pack` reads them.
#![no_main]

use std::{io::Cursor, path::Path};

use abpir_table::{Options, Table};

const KEYS: [&[&str]; 6] = [&[], &["id"], &["1"], &["id", "v"], &["a.id"], &["2", "1"]];
const FORMATS: [&str; 7] = ["list", "lines", "hosts", "json", "jsonl", "csv", "tsv"];
const NAMES: [&str; 4] = ["input", "input.tsv", "input.json", "input.jsonl"];

fn options(keys: u8, format: u8, flags: u8) -> Options {
    let keys = KEYS[usize::from(keys) % KEYS.len()];
    let mut options = keys.iter().copied().fold(Options::list(), Options::key);
    if let Some(format) = FORMATS.get(usize::from(format)) {
        options = options.format(format.parse().unwrap());
    }
    let settings: [fn(Options) -> Options; 8] = [
        |options| options.columns([""; 0]),
        Options::no_comments,
        |options| options.columns(["id", "v"]),
        |options| options.comment("#"),
        |options| options.within("a"),
        |options| options.delimiter(b' '),
        |options| options.header_line(2),
        |options| options.max_record_bytes(24),
    ];
    let chosen = settings.iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1);
    chosen.fold(options, |options, (_, set)| set(options))
}

/// The rows have keys, come in order, and leave no line out of the account.
fn read(mut table: Table, bytes: &[u8]) -> Result<(), abpir_table::Error> {
    let (key, width) = (table.key_index(), table.columns().map_or(2, <[String]>::len));
    let mut last_line = 0;
    while let Some(row) = table.next_row()? {
        assert!(!row.field(key).trim().is_empty() && row.fields().count() == width);
        assert!(row.line() >= last_line);
        last_line = row.line();
    }
    assert!(last_line <= table.account().lines());
    let is_plain = bytes.is_ascii() && !bytes.contains(&0);
    if let (true, Ok(text)) = (is_plain, str::from_utf8(bytes)) {
        let lines = text.replace("\r\n", "\n").replace('\r', "\n").lines().count();
        assert_eq!(table.account().lines(), lines as u64);
    }
    let mut remarks = table.notes().iter().chain(table.warnings());
    assert!(!remarks.any(|remark| remark.contains(char::is_control)));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[keys, format, flags, ref bytes @ ..] = input else { return };
    let name = Path::new(NAMES[usize::from(keys >> 6)]);
    let table =
        Table::from_reader(Cursor::new(bytes.to_vec()), name, &options(keys, format, flags));
    if let Err(error) = table.and_then(|table| read(table, bytes)) {
        assert!(!error.to_string().contains(char::is_control));
    }
});
