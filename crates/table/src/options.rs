//! What the caller may say about a file.

use std::str::FromStr;

use crate::Error;

/// How to read a file. Whatever is not set is worked out from the content.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub(crate) key_column: String,
    pub(crate) format: Option<Format>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) delimiter: Option<u8>,
    pub(crate) header_line: Option<u64>,
    pub(crate) max_record_bytes: usize,
}

impl Options {
    /// Takes each row's key from the column or JSON member called `key_column`.
    pub fn new(key_column: impl Into<String>) -> Self {
        Self {
            key_column: key_column.into(),
            format: None,
            encoding: None,
            delimiter: None,
            header_line: None,
            max_record_bytes: 1 << 20,
        }
    }

    /// Sets the format.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the encoding of a file that has no byte-order mark.
    #[must_use]
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = Some(encoding);
        self
    }

    /// Sets the delimiter of CSV or TSV: any ASCII character but a quote or a line break.
    #[must_use]
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// Skips the lines before `line`, which counts from 1. The first row that is not blank from
    /// there on is the header or, in JSON Lines, the first record.
    #[must_use]
    pub fn header_line(mut self, line: u64) -> Self {
        self.header_line = Some(line);
        self
    }

    /// Limits one record, as written but in UTF-8 and without its final line break.
    /// The default is 1 MiB.
    #[must_use]
    pub fn max_record_bytes(mut self, bytes: usize) -> Self {
        self.max_record_bytes = bytes;
        self
    }
}

/// The syntax of a file, parsed from `csv`, `tsv` or `jsonl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text in which an opening quote must close, whatever the delimiter.
    Csv,
    /// Tab-separated text in which a stray quote is part of the value.
    Tsv,
    /// One JSON object on each line.
    JsonLines,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.trim().to_ascii_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "tsv" => Ok(Self::Tsv),
            "jsonl" | "ndjson" => Ok(Self::JsonLines),
            _ => Err(Error::UnknownFormat { name: name.into() }),
        }
    }
}

/// A text encoding, parsed from a WHATWG label such as `utf-8`, `utf-16le` or `windows-1252`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self, Error> {
        encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
            .map(Self)
            .ok_or_else(|| Error::UnknownEncoding { label: label.into() })
    }
}
