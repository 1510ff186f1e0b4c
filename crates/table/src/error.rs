//! Why a file cannot be read.

use std::io;
use std::path::{Path, PathBuf};

use crate::limits::{MAX_DEPTH, MAX_EXPANSION};
use crate::name::{listed, quoted, shortened};

/// Why a file cannot be read. Messages escape and shorten the text they quote, and no advice in
/// one may lead to a reading that loses entries.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error("cannot open {}: {cause}", quoted_path(path))]
    Open { path: PathBuf, cause: io::Error },
    #[error("cannot read {}: {cause}", quoted_path(path))]
    Read { path: PathBuf, cause: io::Error },
    #[error("{} is a folder; give a list, or a CSV, TSV or JSON file", quoted_path(path))]
    Folder { path: PathBuf },
    #[error("unknown format {}; use list, lines, hosts, json, csv, tsv or jsonl", quoted(name))]
    UnknownFormat { name: String },
    #[error(
        "unknown encoding {}; use a label such as utf-8, utf-16le, windows-1252 or shift_jis",
        quoted(label)
    )]
    UnknownEncoding { label: String },
    #[error("--delimiter must be an ASCII character other than a quote or a line break")]
    InvalidDelimiter,
    #[error("{0}")]
    Options(&'static str),
    #[error("--header-line {line} is outside the table; lines count from 1")]
    HeaderLineOutOfRange { line: u64 },
    #[error("the file is empty")]
    Empty,
    #[error("the file is a spreadsheet or a ZIP archive, not text; save it as CSV or unpack it")]
    Spreadsheet,
    #[error("the file is compressed with {tool}; decompress it first")]
    Compressed { tool: &'static str },
    #[error("{tool} cannot read the file ({cause}); it may be damaged or cut short")]
    Decompression { tool: &'static str, cause: io::Error },
    #[error(
        "the file expands to over {MAX_EXPANSION} times its size; if you trust it, pipe \
         `{tool} -dc FILE` into `abpir pack --records -`"
    )]
    Expansion { tool: &'static str },
    #[error("the file is a {kind} archive, not text; unpack it, and give each file with --records")]
    Archive { kind: &'static str },
    #[error(
        "the file is an SQLite database; export a table with `sqlite3 -header -csv FILE 'SELECT * \
         FROM name' | abpir pack --records - --key COLUMN --out STORE`"
    )]
    Sqlite,
    #[error("the file is {kind}; give a list, CSV, TSV or JSON in UTF-8")]
    Unsupported { kind: &'static str },
    #[error(
        "line {line}: a zero byte, so this may not be text; if it is, name its encoding with \
         --encoding"
    )]
    ZeroByte { line: u64 },
    #[error("line {line}: not valid {encoding}; repair the line or check --encoding")]
    InvalidText { line: u64, encoding: &'static str },
    #[error(
        "line {line}: the file mixes UTF-8 with another encoding; save it in one, or name it \
         with --encoding"
    )]
    MixedEncodings { line: u64 },
    #[error(
        "line {line}: neither UTF-8 nor plainly Western text; name the encoding with --encoding, \
         such as windows-1252{}",
        guess.as_ref().map_or(", windows-1251 or shift_jis".into(), |(name, word)| {
            format!(", or {name} if it should hold {}", quoted(word))
        })
    )]
    AmbiguousEncoding { line: u64, guess: Option<(&'static str, String)> },
    #[error(
        "line {line}: the delimiter could be {:?} or {:?}; choose with --delimiter",
        char::from(delimiters[0]), char::from(delimiters[1])
    )]
    AmbiguousDelimiter { line: u64, delimiters: [u8; 2] },
    #[error(
        "the header could be line {line} ({}) or line {other}, which holds {}; check --key, or \
         choose with --header-line, which skips all above it; {NO_HEADER}",
        listed(columns),
        quoted(key)
    )]
    AmbiguousHeader { line: u64, columns: Vec<String>, other: u64, key: String },
    #[error(
        "line {line}: {} looks like a value, not the name of a column; {NO_HEADER}; only if that \
         line is no entry, set --header-line {line}",
        quoted(key)
    )]
    HeaderIsData { line: u64, key: String },
    #[error(
        "line {line}: no column {} among {}; {NO_HEADER}; if this is the header, check --key and \
         --delimiter",
        quoted(key),
        listed(columns)
    )]
    KeyNotFound { line: u64, key: String, columns: Vec<String> },
    #[error(
        "no column {} among {}; without a header, --key is a number from 1 or a name from \
         --columns; if columns are missing, set --delimiter",
        quoted(key),
        listed(columns)
    )]
    NoSuchNumber { key: String, columns: Vec<String> },
    #[error(
        "line {line}: --columns has several names, but the rows have one field; set --delimiter"
    )]
    Unsplit { line: u64 },
    #[error(
        "line {line}: the key {} could be any of {}; give the exact name with --key",
        quoted(key),
        listed(columns)
    )]
    AmbiguousKey { line: u64, key: String, columns: Vec<String> },
    #[error("line {line}: the name {} appears twice; rename one", quoted(name))]
    DuplicateColumn { line: u64, name: String },
    #[error("line {line}: the key {} is missing or blank", quoted(key))]
    MissingKey { line: u64, key: String },
    #[error("line {line}: the key {} must be a string or a number", quoted(key))]
    InvalidKey { line: u64, key: String },
    #[error(
        "line {line}: the record is over {limit} bytes; look for an unclosed quote, or raise \
         --max-record-size"
    )]
    RecordTooLarge { line: u64, limit: usize },
    #[error("line {line}: a quote opens and is never closed")]
    UnclosedQuote { line: u64 },
    #[error(
        "line {line}: a quote opens and does not close at the end of a field; close it, and \
         double each quote inside the value"
    )]
    MisplacedQuote { line: u64 },
    #[error(
        "line {line}: field {field} ({}) has no column; name the column, quote a value that holds \
         the delimiter, or set --delimiter; if each whole line is a key, set --format lines",
        quoted(value)
    )]
    ExtraField { line: u64, field: usize, value: String },
    #[error("{fault}. If {marker} starts comments and no entry, set --comment '{marker}'")]
    MayBeComment { fault: Box<Error>, marker: &'static str },
    #[error(
        "line {line}: {} may hold a comment or be a key; set --comment '{marker}' if {marker} starts \
         comments and no key, or else --no-comments",
        quoted(text)
    )]
    AmbiguousComment { line: u64, text: String, marker: &'static str },
    #[error(
        "lines such as {} have columns; name the key with --key if there is a header, or else set \
         --no-header --delimiter {:?} and give --key a column's number; if each whole line is a \
         key, set --format list",
        quoted(example), char::from(*separator)
    )]
    TableWithoutKey { separator: u8, example: String },
    #[error(
        "the file looks like {kind}, whose lines are not what people look up; get it as a plain \
         list, a hosts file or a table, or set --format list to pack the lines as they are written"
    )]
    NotAList { kind: &'static str },
    #[error("line {line} is no header that names {}; a list needs no --key", quoted(key))]
    ListWithKey { line: u64, key: String },
    #[error(
        "line {line}: {} is an address with more after it; set --format hosts if the names are the \
         keys, or --format list if whole lines are",
        quoted(text)
    )]
    AddressInList { line: u64, text: String },
    #[error(
        "line {line}: the entry is in quotes; set --no-header --key 1 to drop them as CSV does, or \
         --format list if they belong to the key"
    )]
    QuotedEntry { line: u64 },
    #[error(
        "line {line}: {} is not an address followed by host names, as in a hosts file; repair the \
         line, or check --format",
        quoted(text)
    )]
    NotHosts { line: u64, text: String },
    #[error("line {line}: invalid JSON ({reason}); each record must be a whole object")]
    InvalidJson { line: u64, reason: String },
    #[error("line {line}: the JSON nests more than {MAX_DEPTH} deep; flatten the record")]
    TooDeep { line: u64 },
    #[error(
        "line {line}: no column {} among {}; choose one with --key, which may be a path such as \
         package.name",
        quoted(key),
        listed(members)
    )]
    NoMember { line: u64, key: String, members: Vec<String> },
    #[error("line {line}: JSON objects need --key; this one has {}", listed(members))]
    JsonWithoutKey { line: u64, members: Vec<String> },
    #[error(
        "line {line}: not a JSON object; an array of bare keys needs no --key, and a file that is \
         not JSON needs --format"
    )]
    NotAnObject { line: u64 },
    #[error(
        "line {line}: one JSON object that wraps the records, in {}; name the array with --within, \
         or set --format jsonl if the object is itself the only record",
        listed(paths)
    )]
    JsonWrapper { line: u64, paths: Vec<String> },
    #[error(
        "line {line}: one JSON object that maps names to records; to make the names the keys, run \
         `jq to_entries FILE | abpir pack --records - --key key --out STORE`"
    )]
    JsonMap { line: u64 },
    #[error("line {line}: the JSON has no array at {}; check --within", quoted(path))]
    NoArray { line: u64, path: String },
}

const NO_HEADER: &str = "a list or a hosts file needs no --key, and a table without a header needs \
                         --no-header and a column's number";

impl Error {
    /// The parser counts lines from the start of the value, which is on `line`.
    pub(crate) fn invalid_json(line: u64, cause: &serde_json::Error) -> Self {
        let message = cause.to_string();
        let what = message.rsplit_once(" at line ").map_or(&*message, |(what, _)| what);
        let reason = match cause.line() as u64 {
            _ if cause.is_eof() => "the file is cut short".into(),
            0 | 1 => format!("{what} at byte {} of the value", cause.column()),
            later => format!("{what} on line {}", line + later - 1),
        };
        Self::InvalidJson { line, reason }
    }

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
