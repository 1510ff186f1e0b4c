//! `abpir pack --records`.

mod account;
mod buried;
mod inputs;
mod keys;

use std::path::{Path, PathBuf};

use abpir_store::{Case, Duplicates, PackedRecords, RecordOptions};
use abpir_table::{Encoding, Format, Options};
use anyhow::Result;

use self::inputs::Inputs;
use crate::{
    terminal::{advance, progress_bar},
    units::parse_size,
};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Records")]
pub(super) struct RecordArgs {
    /// A list, a hosts file, CSV, TSV or JSON, plain or in gzip or zstd; - is stdin. Repeat it for several
    #[arg(long, value_name = "FILE", group = "input")]
    pub(super) records: Option<Vec<PathBuf>>,

    /// The column, or JSON path, that records are looked up by; a list needs none. Several join as left:1.0
    #[arg(long, value_name = "COLUMN", conflicts_with = "folder")]
    key: Vec<String>,

    /// Find keys in any letter case; the store tells clients so
    #[arg(long, conflicts_with = "folder")]
    ignore_case: bool,

    /// For rows that share a key and differ: error, first, last or all [default: error]
    #[arg(long, value_name = "RULE", value_parser = parse_duplicates, conflicts_with = "folder")]
    duplicates: Option<Duplicates>,

    /// list, lines (each just as it is), hosts, json, csv, tsv or jsonl [default: from the content]
    #[arg(long, conflicts_with = "folder")]
    format: Option<Format>,

    /// Such as utf-8, utf-16le or windows-1252 [default: from the content]
    #[arg(long, conflicts_with = "folder")]
    encoding: Option<Encoding>,

    /// The character between fields, "tab" or "space" [default: from the content]
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter, conflicts_with = "folder")]
    delimiter: Option<u8>,

    /// The line that names the columns [default: the one that names the key]
    #[arg(long, value_name = "LINE", value_parser = clap::value_parser!(u64).range(1..), conflicts_with = "folder")]
    header_line: Option<u64>,

    /// The first row is data; --key is then a column's number, from 1
    #[arg(long, conflicts_with = "folder")]
    no_header: bool,

    /// Name the columns of a file without a header, such as rank,domain
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with = "folder")]
    columns: Vec<String>,

    /// What comments start with, such as '#' [default: from the first comment]
    #[arg(long, value_name = "MARKER", conflicts_with = "folder")]
    comment: Option<String>,

    /// Take no line for a comment
    #[arg(long, conflicts_with_all = ["folder", "comment"])]
    no_comments: bool,

    /// The array of records in a JSON object that wraps it, such as data.items
    #[arg(long, value_name = "PATH", conflicts_with = "folder")]
    within: Option<String>,

    /// The largest record; every lookup costs at least the largest [default: 1MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "folder")]
    max_record_size: Option<u64>,

    /// The mean bytes of records in a message; small ones suit grid and dpf [default: the best for two servers]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "folder")]
    bucket_size: Option<u64>,
}

impl RecordArgs {
    pub(super) fn pack(&self, paths: &[PathBuf], out: &Path) -> Result<PackedRecords> {
        let case = if self.ignore_case { Case::Ignored } else { Case::Matters };
        let duplicates = self.duplicates.unwrap_or_default();
        let packing = RecordOptions { bucket_size: self.bucket_size, case, duplicates };
        let (packer, inputs) = Inputs::read(paths, &self.options(), out, packing)?;
        let packed = packer.finish(&advance(progress_bar("packing")));
        let packed = packed.map_err(|error| inputs.locate(error))?;
        if self.key.len() < 2 {
            account::warn_of_buried_keys(&inputs);
        }
        account::print(&inputs, &packed, case)?;
        Ok(packed)
    }

    fn options(&self) -> Options {
        let max_record_bytes =
            self.max_record_size.map(|size| usize::try_from(size).unwrap_or(usize::MAX));
        let mut options = self.key.iter().fold(Options::list(), Options::key);
        if self.no_header || !self.columns.is_empty() {
            options = options.columns(&self.columns);
        }
        if self.no_comments {
            options = options.no_comments();
        }
        options = self.comment.iter().fold(options, Options::comment);
        options = self.within.iter().fold(options, Options::within);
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
        b"space" => Ok(b' '),
        &[byte] => Ok(byte),
        _ => Err("write one ASCII character, \"tab\" or \"space\""),
    }
}

fn parse_duplicates(text: &str) -> Result<Duplicates, &'static str> {
    match text {
        "error" => Ok(Duplicates::Error),
        "first" => Ok(Duplicates::First),
        "last" => Ok(Duplicates::Last),
        "all" => Ok(Duplicates::All),
        _ => Err("write error, first, last or all"),
    }
}
