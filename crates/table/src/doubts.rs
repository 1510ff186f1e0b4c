//! Remarks on rows that are packed, but may not be what they were taken for.

use crate::Options;
use crate::columns::Columns;
use crate::comment::{inline_marker, leading_marker, plain_marker};
use crate::name::{quoted, trim};
use crate::notes::{Notes, Topic};
use crate::options::Comments;
use crate::record::Record;
use crate::sample::Sample;
use crate::split::Split;

#[derive(Debug)]
pub(crate) struct Doubts {
    header: Option<Record>,
    /// Whether the caller has said nothing about comments.
    guesses_comments: bool,
    /// Whether the file may be a plain list, in which quotes would belong to the keys.
    may_be_list: bool,
}

impl Doubts {
    pub(crate) fn new(sample: &Sample, columns: &Columns, options: &Options) -> Self {
        Self {
            header: sample
                .rows
                .first()
                .filter(|_| options.has_header)
                .map(|row| row.record.clone()),
            guesses_comments: options.comments == Comments::Unstated,
            may_be_list: columns.width == 1 && options.format.is_none(),
        }
    }

    /// `is_quoted` tells whether the row starts with a quote.
    pub(crate) fn remark(
        &self,
        record: &Record,
        columns: &Columns,
        line: u64,
        split: Split,
        is_quoted: bool,
        notes: &mut Notes,
    ) {
        if split.stray_quote {
            notes.add(Topic::StrayQuote, || {
                format!(
                    "line {line}: a quote that does not close in its field is kept as text; \
                     to read it as quoting, set --format csv"
                )
            });
        }
        if record.len() < columns.width {
            notes.add(Topic::ShortRow, || {
                format!(
                    "line {line} is the first row shorter than the header; \
                     missing fields are read as empty"
                )
            });
        }
        for key in columns.key_positions().map(|at| record.get(at)) {
            remark_on_key(key, record, line, notes);
            if self.guesses_comments && !is_quoted {
                warn_of_comment(key, record, line, notes);
            }
        }
        if is_quoted && self.may_be_list && !record.get(0).starts_with('"') {
            notes.add(Topic::QuotedKey, || {
                format!(
                    "line {line}: the quotes around the key are dropped, as in CSV; \
                     to keep each line as it is, set --format lines"
                )
            });
        }
        if self.header.as_ref() == Some(record) {
            notes.add(Topic::RepeatedHeader, || {
                format!("line {line} repeats the header and is read as a row")
            });
        }
    }
}

fn remark_on_key(key: &str, record: &Record, line: u64, notes: &mut Notes) {
    if key.starts_with(' ') || key.ends_with(' ') {
        notes.add(Topic::SpacedKey, || {
            format!(
                "line {line}: the key {} has spaces around it, which lookups ignore",
                quoted(key)
            )
        });
    }
    if trim(key) != key.trim() {
        notes.warn(Topic::InvisibleInKey, || {
            format!(
                "line {line}: the key {} has an invisible character at one end, such as a \
                 byte-order mark, so a lookup without that will miss it",
                quoted(key)
            )
        });
    }
    if key.eq_ignore_ascii_case("total") && record.fields().any(str::is_empty) {
        notes.add(Topic::Total, || format!("line {line} looks like a total and is read as a row"));
    }
}

fn warn_of_comment(key: &str, record: &Record, line: u64, notes: &mut Notes) {
    let first = trim(record.get(0));
    let leading = plain_marker(first).or(leading_marker(first).filter(|&marker| marker == "#"));
    if let Some(marker) = leading.or_else(|| inline_marker(key)) {
        notes.warn(Topic::CommentAsData, || {
            format!(
                "line {line} is packed with the key {}, but may hold a comment; if {marker} \
                 starts comments and no key, set --comment '{marker}', or else --no-comments",
                quoted(key)
            )
        });
    }
}
