//! Why a file cannot be read.

use std::io;
use std::path::{Path, PathBuf};

use crate::name::{listed, quoted, shortened};

/// Why a file cannot be read. Messages escape and shorten the text they quote.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file cannot be opened.
    #[error("cannot open {}: {cause}", quoted_path(path))]
    Open {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// Reading failed.
    #[error("cannot read {}: {cause}", quoted_path(path))]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// The path is a folder.
    #[error("{} is a folder; give a CSV, TSV or JSON Lines file", quoted_path(path))]
    Folder {
        /// The folder.
        path: PathBuf,
    },
    /// The name is not that of a [`Format`](crate::Format).
    #[error("unknown format {}; use csv, tsv or jsonl", quoted(name))]
    UnknownFormat {
        /// The name given.
        name: String,
    },
    /// The label is not that of an [`Encoding`](crate::Encoding).
    #[error(
        "unknown encoding {}; use a label such as utf-8, utf-16le, windows-1252 or shift_jis",
        quoted(label)
    )]
    UnknownEncoding {
        /// The label given.
        label: String,
    },
    /// The byte cannot separate fields.
    #[error("--delimiter must be an ASCII character other than a quote or a line break")]
    InvalidDelimiter,
    /// The header line is 0, or nothing but blank rows follows it.
    #[error("--header-line {line} is outside the table; lines count from 1")]
    HeaderLineOutOfRange {
        /// The line given.
        line: u64,
    },
    /// The file holds nothing but blank rows.
    #[error("the file is empty")]
    Empty,
    /// The file starts like a workbook, which may be any ZIP archive.
    #[error("the file is a spreadsheet or a ZIP archive, not text; save it as CSV or unpack it")]
    Spreadsheet,
    /// The file is compressed.
    #[error("the file is compressed with {tool}; decompress it first")]
    Compressed {
        /// The program that writes such files.
        tool: &'static str,
    },
    /// The file is of another known kind.
    #[error("the file is {kind}; save it as CSV, TSV or JSON Lines in UTF-8")]
    Unsupported {
        /// What the file is.
        kind: &'static str,
    },
    /// A file of unstated encoding holds a zero byte.
    #[error(
        "line {line}: a zero byte, so this may not be text; if it is, name its encoding with \
         --encoding"
    )]
    ZeroByte {
        /// The line that holds the bytes.
        line: u64,
    },
    /// The bytes break the encoding that was marked, stated or plain to see.
    #[error("line {line}: not valid {encoding}; repair the line or check --encoding")]
    InvalidText {
        /// The line that holds the bytes.
        line: u64,
        /// The name of the encoding.
        encoding: &'static str,
    },
    /// Part of the file is UTF-8 and part is not.
    #[error(
        "line {line}: the file mixes UTF-8 with another encoding; save it in one, or name it \
         with --encoding"
    )]
    MixedEncodings {
        /// The first line that disagrees with the text before it.
        line: u64,
    },
    /// The bytes are neither UTF-8 nor plausible as Windows-1252.
    #[error(
        "line {line}: neither UTF-8 nor Western text; name the encoding with --encoding, such \
         as windows-1251 or shift_jis"
    )]
    AmbiguousEncoding {
        /// The line that holds the bytes.
        line: u64,
    },
    /// Two delimiters fit the file.
    #[error(
        "line {line}: the delimiter could be {:?} or {:?}; choose with --delimiter",
        char::from(delimiters[0]), char::from(delimiters[1])
    )]
    AmbiguousDelimiter {
        /// The line where the record starts.
        line: u64,
        /// The delimiters that fit.
        delimiters: [u8; 2],
    },
    /// Two rows could be the header.
    #[error(
        "the header could be line {line} ({}) or line {other}, which holds {}; choose with \
         --header-line, or check --key",
        listed(columns),
        quoted(key)
    )]
    AmbiguousHeader {
        /// The earlier row.
        line: u64,
        /// The names in the earlier row.
        columns: Vec<String>,
        /// The later row, which names the key.
        other: u64,
        /// The name of the key.
        key: String,
    },
    /// The header, or the first JSON object, does not name the key.
    #[error(
        "line {line}: no column {} among {}; choose one with --key, or, if these are not the \
         columns, set --header-line, --delimiter or --format",
        quoted(key),
        listed(columns)
    )]
    KeyNotFound {
        /// The line where the record starts.
        line: u64,
        /// The name of the key.
        key: String,
        /// The names found.
        columns: Vec<String>,
    },
    /// Several names match the key's equally well.
    #[error(
        "line {line}: the key {} could be any of {}; give the exact name with --key",
        quoted(key),
        listed(columns)
    )]
    AmbiguousKey {
        /// The line where the record starts.
        line: u64,
        /// The name of the key.
        key: String,
        /// The names that match.
        columns: Vec<String>,
    },
    /// A column name, or the key of a JSON object, appears twice.
    #[error("line {line}: the name {} appears twice; rename one", quoted(name))]
    DuplicateColumn {
        /// The line where the record starts.
        line: u64,
        /// The repeated name.
        name: String,
    },
    /// A row's key is absent, null or blank.
    #[error("line {line}: the key {} is missing or blank", quoted(key))]
    MissingKey {
        /// The line where the record starts.
        line: u64,
        /// The name of the key.
        key: String,
    },
    /// A JSON key is a Boolean, an array or an object.
    #[error("line {line}: the key {} must be a string or a number", quoted(key))]
    InvalidKey {
        /// The line where the record starts.
        line: u64,
        /// The name of the key.
        key: String,
    },
    /// A record is over the limit.
    #[error(
        "line {line}: the record is over {limit} bytes; look for an unclosed quote, or raise \
         --max-record-size"
    )]
    RecordTooLarge {
        /// The line where the record starts.
        line: u64,
        /// The limit in bytes.
        limit: usize,
    },
    /// The file ends inside quotes.
    #[error("line {line}: a quote opens and is never closed")]
    UnclosedQuote {
        /// The line where the quote opens.
        line: u64,
    },
    /// The quote that ends a quoted field has more text after it.
    #[error(
        "line {line}: a quote opens and does not close at the end of a field; close it, and \
         double each quote inside the value"
    )]
    MisplacedQuote {
        /// The line where the quote opens.
        line: u64,
    },
    /// A row has a value where the header has no column.
    #[error(
        "line {line}: field {field} ({}) has no column in the header; name the column, quote a \
         value that holds the delimiter, or set --delimiter or --header-line",
        quoted(value)
    )]
    ExtraField {
        /// The line where the record starts.
        line: u64,
        /// The position of the value, from 1.
        field: usize,
        /// The value.
        value: String,
    },
    /// A line is not valid JSON.
    #[error(
        "line {line}: invalid JSON ({}); JSON Lines has one whole object on each line, which \
         `jq -c .` writes",
        json_reason(cause)
    )]
    InvalidJson {
        /// The line where the record starts.
        line: u64,
        /// What the parser reported.
        cause: serde_json::Error,
    },
    /// A line is not a JSON object.
    #[error("line {line}: not a JSON object; if the file is not JSON Lines, set --format")]
    NotAnObject {
        /// The line where the record starts.
        line: u64,
    },
    /// The file is a JSON array.
    #[error(
        "line {line}: a JSON array, where JSON Lines has one object on each line; convert it \
         with `jq -c '.[]'`"
    )]
    JsonArray {
        /// The line where the record starts.
        line: u64,
    },
}

impl Error {
    /// Whether the file or the options are at fault. This is false only for an I/O failure other
    /// than a missing file, an unreadable file or a folder.
    pub fn is_bad_input(&self) -> bool {
        use io::ErrorKind::{
            InvalidFilename, IsADirectory, NotADirectory, NotFound, PermissionDenied,
        };
        match self {
            Self::Open { cause, .. } | Self::Read { cause, .. } => matches!(
                cause.kind(),
                NotFound | PermissionDenied | IsADirectory | NotADirectory | InvalidFilename
            ),
            _ => true,
        }
    }
}

fn quoted_path(path: &Path) -> String {
    shortened(&path.to_string_lossy(), 200)
}

/// The parser sees one line at a time, so its own line number would mislead.
fn json_reason(cause: &serde_json::Error) -> String {
    cause.to_string().replace(" at line 1 column ", " at byte ")
}
