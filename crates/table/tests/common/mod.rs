//! Reads bytes as a table.

use abpir_table::{Error, Options, Table};

#[derive(Debug, PartialEq)]
pub(crate) struct Read {
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) key: (usize, String),
    pub(crate) lines: Vec<u64>,
    pub(crate) rows: Vec<Vec<String>>,
    pub(crate) notes: String,
}

pub(crate) fn id() -> Options {
    Options::new("id")
}

pub(crate) fn read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<Read, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, &bytes).unwrap();
    let mut table = Table::open(&path, options)?;
    let (mut lines, mut rows) = (Vec::new(), Vec::new());
    while let Some(row) = table.next_row()? {
        lines.push(row.line());
        rows.push(row.fields().map(String::from).collect());
    }
    assert_eq!(table.bytes_read(), bytes.as_ref().len() as u64);
    Ok(Read {
        columns: table.columns().map(<[String]>::to_vec),
        key: (table.key_index(), table.key_name().into()),
        lines,
        rows,
        notes: table.notes().join("\n"),
    })
}
