//! Streams the rows of a CSV, TSV or JSON Lines file as people save it.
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
//! | Encoding | A byte-order mark decides, then [`Options::encoding`], then the zero bytes of UTF-16. Otherwise the first character outside ASCII selects UTF-8 or Windows-1252, and the rest must agree. |
//! | Format | Text that starts with a JSON object is JSON Lines. The extension only breaks ties. |
//! | Delimiter | [`Options::delimiter`], then a `sep=` line, then whichever of comma, semicolon, tab and pipe sets the key's name apart and fits the rows below. |
//! | Header | The row that names the key, among the first 30 that are not blank. Rows above it are skipped if they look like titles. |
//! | Names | An exact match wins. Otherwise letter case, spacing and Unicode composition are ignored. |
//! | Unnamed columns | Dropped if they are trailing, or empty in the first 130 rows; a value in one is then an error. Others are called `column N`. |
//! | Rows | Blank rows are skipped. A short row is padded with empty fields. A value beyond the header is an error. |
//! | Values | Never trimmed or converted. A quoted line break reads as LF if it is CRLF, or CR in a file whose lines end in CR. |
//! | Quotes | A quote is special only as the first character of a field. In TSV it is plain text there too, unless it closes at the end of a field without taking in another row. |

mod decode;
mod delimited;
mod error;
mod header;
mod json;
mod name;
mod notes;
mod options;
mod record;
mod sample;
mod sniff;
mod split;
mod table;
mod text;

pub use error::Error;
pub use options::{Encoding, Format, Options};
pub use table::{Row, Table};
