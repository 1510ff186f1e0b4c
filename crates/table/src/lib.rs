//! Streams the rows of a list, a hosts file, or a table in CSV, TSV or JSON, as it was published.
//!
//! The file is read once, front to back, so it may be a pipe. Memory use depends on
//! [`Options::max_record_bytes`] and not on the length of the file.
//!
//! ```
//! use abpir_table::{Options, Table};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("agents.csv");
//! std::fs::write(&path, "Field agents\r\n\r\nID;Name\r\n007;Bond\r\n")?;
//! let mut table = Table::open(&path, &Options::new("id"))?;
//! let key = table.key_index();
//! while let Some(row) = table.next_row()? {
//!     assert_eq!((row.line(), row.fields().nth(key)), (4, Some("007")));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Rules
//!
//! | Topic | Rule |
//! |---|---|
//! | Compression | gzip and zstd are known by their first bytes. What they may give is bounded. |
//! | Encoding | A byte-order mark decides, then [`Options::encoding`], then the zero bytes of UTF-16. Otherwise the first character outside ASCII tells whether it is UTF-8, and the rest must agree. If it is not, chardetng must bear out Windows-1252 or be sure of another script. |
//! | Format | Text that starts like JSON is JSON. Other text is a table if there is a key, and otherwise a list or a hosts file. The extension only breaks ties. |
//! | Comments | In a list, the first comment sets the marker. In a table, comments come before the header or hold it; below a plain header they are data, with a warning. |
//! | Delimiter | [`Options::delimiter`], then a `sep=` line, then whichever of comma, semicolon, tab and pipe sets the key's name apart and fits the rows below. |
//! | Header | The row that names the key, among the first that are not blank. Rows above it are skipped if they look like titles. |
//! | Names | An exact match wins. Otherwise letter case, spacing and Unicode composition are ignored. |
//! | Unnamed columns | Dropped if they are trailing, or empty in the first 130 rows; a value in one is then an error. Others are called `column N`. |
//! | Rows | Blank rows are skipped. A short row is padded with empty fields. A value beyond the header is an error. |
//! | Values | Never trimmed or converted. Outside the key, a quoted line break reads as LF if it is CRLF, or CR in a file whose lines end in CR. |
//! | Quotes | A quote is special only at the start of a field. In TSV, and after spaces, it is plain text there too, unless it closes at the end of a field without taking in another row. |

mod account;
mod banner;
mod columns;
mod comment;
mod decode;
mod delimited;
mod doubts;
mod error;
mod guess;
mod header;
mod headerless;
mod json;
mod limits;
mod line;
mod list;
mod name;
mod notes;
mod options;
mod reader;
mod record;
mod sample;
mod sniff;
mod source;
mod split;
mod table;
mod text;

pub use account::Account;
pub use error::Error;
pub use options::{Encoding, Format, Options};
pub use table::{Row, Table};
