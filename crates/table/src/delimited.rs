//! The rows of CSV and TSV.

use crate::account::LineKind;
use crate::banner::Banner;
use crate::columns::Columns;
use crate::comment::{leading_marker, plain_marker};
use crate::doubts::Doubts;
use crate::line::line_end;
use crate::name::{KEY_SEPARATOR, is_blank, quoted, trim};
use crate::notes::{Notes, Topic};
use crate::options::Comments;
use crate::record::Record;
use crate::sample::Sample;
use crate::split::Dialect;
use crate::text::Text;
use crate::{Error, Options};

/// Reads rows and checks them against the columns.
#[derive(Debug)]
pub(crate) struct Delimited {
    dialect: Dialect,
    fenced: bool,
    pub(crate) columns: Columns,
    pub(crate) banner: Banner,
    /// Whether the caller has said nothing about comments.
    guesses_comments: bool,
    doubts: Doubts,
}

impl Delimited {
    pub(crate) fn new(
        sample: &Sample,
        columns: Columns,
        banner: Banner,
        options: &Options,
    ) -> Self {
        Self {
            dialect: sample.dialect,
            fenced: sample.fenced,
            doubts: Doubts::new(sample, &columns, options),
            columns,
            banner,
            guesses_comments: options.comments == Comments::Unstated,
        }
    }

    /// Reads the next row into `record`, and gives its line.
    pub(crate) fn read(&self, text: &mut Text, record: &mut Record) -> Result<Option<u64>, Error> {
        loop {
            self.skip_comments(text)?;
            if text.rest().is_empty() && text.is_complete() {
                return Ok(None);
            }
            let line = text.line;
            let Some(split) = self.dialect.split(text.rest(), text.is_complete(), line, record)?
            else {
                text.grow()?;
                continue;
            };
            let written = text.rest()[..split.bytes].trim_ascii();
            let kind = self.kind(record, written);
            let quotes = (written.starts_with('"'), written.ends_with('"'));
            text.advance(split.bytes, split.lines, kind);
            if kind == LineKind::Entry {
                self.finish_key(record, line, quotes.1, &mut text.notes);
                self.check(record, line)?;
                self.doubts.remark(record, &self.columns, line, split, quotes.0, &mut text.notes);
                self.join_key(record);
                return Ok(Some(line));
            }
        }
    }

    /// Comments are not split, since a quote in one need not close.
    fn skip_comments(&self, text: &mut Text) -> Result<(), Error> {
        let Some(marker) = self.banner.row_comments() else { return Ok(()) };
        while let Some((end, next)) = text.peek_line()?
            && marker.hides_row(&text.rest()[..end])
        {
            text.advance(next, 1, LineKind::Comment);
        }
        Ok(())
    }

    fn kind(&self, record: &Record, written: &str) -> LineKind {
        if record.width() == 0 {
            LineKind::Blank
        } else if record.len() == 1 && record.get(0) == "```" && self.fenced {
            LineKind::Framing
        } else if record.width() == 1 && self.is_footer(written) {
            LineKind::Comment
        } else {
            LineKind::Entry
        }
    }

    /// Whether a row of one field is a comment although none are expected: it could hold no key,
    /// or the same marker made the comments above the header.
    fn is_footer(&self, written: &str) -> bool {
        let may_be = self.guesses_comments && self.columns.width > 1;
        let Some(marker) = plain_marker(written).filter(|_| may_be) else { return false };
        let is_one_line = line_end(written.as_bytes(), 0) == written.len();
        let is_known = self.banner.marker.as_ref().is_some_and(|known| known.text == marker);
        is_one_line && (is_known || self.columns.key_positions().any(|at| at > 0))
    }

    /// Gives the key its line breaks as written, and cuts off a comment of the stated kind.
    fn finish_key(&self, record: &mut Record, line: u64, ends_quoted: bool, notes: &mut Notes) {
        let stated = self.banner.marker.as_ref().filter(|marker| marker.is_stated);
        for at in self.columns.key_positions() {
            if record.restore(at) {
                notes.add(Topic::BrokenKey, || {
                    format!("line {line}: the key {} keeps its line break", quoted(record.get(at)))
                });
            }
            if let Some(marker) = stated.filter(|_| at + 1 == record.len() && !ends_quoted) {
                let key = marker.cut(record.get(at)).to_owned();
                record.set(at, &key);
            }
        }
    }

    fn check(&self, record: &Record, line: u64) -> Result<(), Error> {
        let Columns { names, positions, dropped, width, key_parts, .. } = &self.columns;
        let mut outside = dropped.iter().copied().chain(*width..record.len());
        let fault = if let Some(at) = outside.find(|&at| !is_blank(record.get(at))) {
            Error::ExtraField { line, field: at + 1, value: record.get(at).into() }
        } else if let Some(&part) =
            key_parts.iter().find(|&&at| is_blank(record.get(positions[at])))
        {
            Error::MissingKey { line, key: names[part].clone() }
        } else {
            return Ok(());
        };
        Err(match leading_marker(trim(record.get(0))).filter(|_| self.guesses_comments) {
            Some(marker) => Error::MayBeComment { fault: Box::new(fault), marker },
            None => fault,
        })
    }

    fn join_key(&self, record: &mut Record) {
        if self.columns.key_parts.len() > 1 {
            let parts: Vec<_> =
                self.columns.key_positions().map(|at| trim(record.get(at))).collect();
            let key = parts.join(KEY_SEPARATOR);
            record.set(self.columns.width, &key);
        }
    }
}
