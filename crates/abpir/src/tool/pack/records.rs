//! `abpir pack --records`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use abpir_store::{Escaped, PackedRecords, RecordOptions, RecordPacker, Schema};
use abpir_table::{Encoding, Format, Options, Table};
use anyhow::{Context, Result};

use crate::{
    terminal::{advance, note, progress_bar},
    units::parse_size,
};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Records")]
pub(super) struct RecordArgs {
    /// A CSV, TSV or JSON Lines file
    #[arg(long, value_name = "FILE", group = "input", requires = "key")]
    pub(super) records: Option<PathBuf>,

    /// The column that records are looked up by
    #[arg(long, value_name = "COLUMN", conflicts_with = "folder")]
    key: Option<String>,

    /// csv, tsv or jsonl [default: from the content]
    #[arg(long, conflicts_with = "folder")]
    format: Option<Format>,

    /// Such as utf-8, utf-16le or windows-1252 [default: from the content]
    #[arg(long, conflicts_with = "folder")]
    encoding: Option<Encoding>,

    /// The character between fields, or "tab" [default: from the content]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter, conflicts_with = "folder")]
    delimiter: Option<u8>,

    /// The line that names the columns [default: the one that names the key]
    #[arg(long, value_name = "LINE", value_parser = clap::value_parser!(u64).range(1..), conflicts_with = "folder")]
    header_line: Option<u64>,

    /// The largest record; every lookup costs at least the largest [default: 1MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "folder")]
    max_record_size: Option<u64>,

    /// The mean bytes of records in a message; small ones suit grid and dpf [default: the best for two servers]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "folder")]
    bucket_size: Option<u64>,
}

impl RecordArgs {
    pub(super) fn pack(&self, path: &Path, out: &Path) -> Result<PackedRecords> {
        let in_file = || Escaped(path.display()).to_string();
        let mut table = Table::open(path, &self.options()).with_context(in_file)?;
        let schema = match table.columns() {
            Some(columns) => Schema::Table { columns: columns.to_vec(), key: table.key_index() },
            None => Schema::Json { key: table.key_name().into() },
        };
        let options = RecordOptions { bucket_size: self.bucket_size, ..RecordOptions::default() };
        let mut packer = RecordPacker::with_options(out, schema, options)?;

        let (reading, total) =
            (advance(progress_bar("reading")), fs::metadata(path).map_or(0, |m| m.len()));
        let mut rows = 0u64;
        while let Some(row) = table.next_row().with_context(in_file)? {
            packer.push(row.line(), row.fields())?;
            rows += 1;
            if rows.is_multiple_of(4096) {
                reading(table.bytes_read(), total.max(table.bytes_read()));
            }
        }
        drop(reading);
        table.notes().iter().for_each(|remark| note!("note: {remark}"));
        Ok(packer.finish(&advance(progress_bar("packing")))?)
    }

    fn options(&self) -> Options {
        let max_record_bytes =
            self.max_record_size.map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let mut options = Options::new(self.key.clone().unwrap_or_default());
        options = self.format.into_iter().fold(options, Options::format);
        options = self.encoding.into_iter().fold(options, Options::encoding);
        options = self.delimiter.into_iter().fold(options, Options::delimiter);
        options = self.header_line.into_iter().fold(options, Options::header_line);
        max_record_bytes.into_iter().fold(options, Options::max_record_bytes)
    }
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        &[byte] => Ok(byte),
        _ => Err("write one ASCII character, or \"tab\""),
    }
}
