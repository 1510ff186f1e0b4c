//! What the caller may say about a file.

use std::str::FromStr;

use crate::Error;
use crate::name::trim;

/// How to read a file. Whatever is not set is worked out from the content.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub(crate) keys: Vec<String>,
    pub(crate) format: Option<Format>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) delimiter: Option<u8>,
    pub(crate) header_line: Option<u64>,
    pub(crate) has_header: bool,
    pub(crate) columns: Vec<String>,
    pub(crate) comments: Comments,
    pub(crate) within: Option<String>,
    pub(crate) max_record_bytes: usize,
}

/// What the caller has said about comments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Comments {
    Unstated,
    Marked(String),
    Absent,
}

impl Options {
    /// Reads a list or a hosts file, whose entries are the keys.
    pub fn list() -> Self {
        Self {
            keys: Vec::new(),
            format: None,
            encoding: None,
            delimiter: None,
            header_line: None,
            has_header: true,
            columns: Vec::new(),
            comments: Comments::Unstated,
            within: None,
            max_record_bytes: 1 << 20,
        }
    }

    /// Takes each row's key from the column or JSON member called `key_column`.
    pub fn new(key_column: impl Into<String>) -> Self {
        Self::list().key(key_column)
    }

    /// Adds a part to the key. The values of several parts are trimmed and joined with `:`.
    /// In JSON, a part may be a path such as `package.name`.
    #[must_use]
    pub fn key(mut self, column: impl Into<String>) -> Self {
        self.keys.push(column.into());
        self
    }

    /// Reads the first row as data, and names the columns. Without names, a key is the number of a
    /// column, from 1.
    #[must_use]
    pub fn columns(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        self.columns = names.into_iter().map(|name| trim(name.as_ref()).into()).collect();
        self.has_header = false;
        self
    }

    /// Skips every line that starts with `marker`, and a comment after a key that ends its line.
    #[must_use]
    pub fn comment(mut self, marker: impl AsRef<str>) -> Self {
        self.comments = Comments::Marked(trim(marker.as_ref()).into());
        self
    }

    /// Takes no line for a comment.
    #[must_use]
    pub fn no_comments(mut self) -> Self {
        self.comments = Comments::Absent;
        self
    }

    /// Reads the array at `path`, such as `data.items`, in a JSON object that wraps it.
    #[must_use]
    pub fn within(mut self, path: impl Into<String>) -> Self {
        self.within = Some(path.into());
        self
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

    /// Refuses options that no file could meet.
    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.delimiter.is_some_and(|byte| !is_delimiter(byte)) {
            return Err(Error::InvalidDelimiter);
        }
        if self.header_line == Some(0) {
            return Err(Error::HeaderLineOutOfRange { line: 0 });
        }
        let has_columns = self.delimiter.is_some() || self.columns.len() > 1;
        let is_table = matches!(self.format, Some(Format::Csv | Format::Tsv));
        let is_list = self.format.is_some_and(Format::is_list);
        Err(Error::Options(match &self.comments {
            Comments::Marked(marker) if marker.is_empty() || marker.contains(['\r', '\n']) => {
                "--comment needs a marker, such as '#'"
            }
            _ if self.columns.iter().any(String::is_empty) => "--columns has an empty name",
            _ if is_list && (has_columns || self.keys.len() > 1) => {
                "a list has one column, so it takes no --delimiter and no second name"
            }
            _ if self.within.is_some() && (is_list || is_table) => "--within is for JSON only",
            _ if self.keys.is_empty() && (has_columns || is_table) => {
                "a table needs --key: a name from its header or, with --no-header, a number"
            }
            _ => return Ok(()),
        }))
    }
}

/// The syntax of a file, parsed from `list`, `lines`, `hosts`, `json`, `csv`, `tsv` or `jsonl`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Delimited text in which an opening quote must close, whatever the delimiter.
    Csv,
    /// Tab-separated text in which a stray quote is part of the value.
    Tsv,
    /// One JSON object on each line.
    JsonLines,
    /// An array or a stream of JSON values, on any number of lines.
    Json,
    /// One key on each line, with comments.
    List,
    /// Each line is a key, just as it is.
    Lines,
    /// Addresses followed by host names, which are the keys.
    Hosts,
}

impl Format {
    pub(crate) fn is_list(self) -> bool {
        matches!(self, Self::List | Self::Lines | Self::Hosts)
    }

    pub(crate) fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::JsonLines)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.trim().to_ascii_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "tsv" => Ok(Self::Tsv),
            "jsonl" | "ndjson" => Ok(Self::JsonLines),
            "json" => Ok(Self::Json),
            "list" => Ok(Self::List),
            "lines" => Ok(Self::Lines),
            "hosts" => Ok(Self::Hosts),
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

pub(crate) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !matches!(byte, b'"' | b'\r' | b'\n')
}
