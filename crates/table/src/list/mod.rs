//! Files of keys alone: plain lists, lines as they are, and hosts files.

mod hosts;
mod open;
mod survey;

pub(crate) use survey::shared_separator;

use crate::Error;
use crate::account::LineKind;
use crate::comment::{Marker, inline_marker, is_plain, leading_marker, plain_marker};
use crate::limits::SAMPLE_BYTES;
use crate::name::{quoted, trim};
use crate::notes::{Notes, Topic};
use crate::record::Record;
use crate::text::Text;

/// Reads one key at a time.
#[derive(Debug)]
pub(crate) struct List {
    style: Style,
    pub(crate) marker: Option<Marker>,
    /// Whether the first comment sets the marker.
    guesses_comments: bool,
    /// Whether most of the first entries are in quotes.
    is_quoted: bool,
    pub(crate) columns: [String; 1],
    /// The host names on `line` that are still to be given, the last first.
    names: Vec<String>,
    line: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    /// A plain list that the caller has not called one, so that a line of another kind is refused.
    Unstated,
    Plain,
    Lines,
    Hosts,
}

impl List {
    /// Reads the next key into `record`, and gives its line.
    pub(crate) fn read(
        &mut self,
        text: &mut Text,
        record: &mut Record,
    ) -> Result<Option<u64>, Error> {
        if self.names.is_empty() {
            let Some(line) = self.read_line(text, record, LineKind::Entry)? else {
                return Ok(None);
            };
            self.line = line;
            let entry = record.get(0);
            match self.style {
                Style::Unstated => self.check(entry, &mut text.notes)?,
                Style::Plain | Style::Lines => {}
                Style::Hosts => {
                    let refusal = || Error::NotHosts { line, text: entry.into() };
                    self.names.extend(hosts::names(entry).ok_or_else(refusal)?.map(String::from));
                    self.names.reverse();
                }
            }
        }
        if let Some(name) = self.names.pop() {
            record.clear();
            record.push(&name);
        }
        Ok(Some(self.line))
    }

    /// Reads the next line that is neither blank nor a comment, and counts it as `kind`.
    fn read_line(
        &mut self,
        text: &mut Text,
        record: &mut Record,
        kind: LineKind,
    ) -> Result<Option<u64>, Error> {
        while let Some((end, next)) = text.skip_to(1)? {
            if self.guesses_comments && self.marker.is_none() && self.style != Style::Hosts {
                self.marker = marker_for_line(text, end)?;
            }
            let line = text.line;
            let written = &text.rest()[..end];
            let entry = self.entry(written);
            let is_comment = entry.is_empty();
            let guessed = self.marker.as_ref().filter(|_| self.guesses_comments);
            let doubt = guessed.and_then(|marker| self.doubt(trim(written), entry, marker));
            let is_cut = guessed.is_some() && !is_comment && entry.len() < trim(written).len();
            let is_cut = is_cut && doubt.is_none() && self.style != Style::Hosts;
            record.clear();
            record.push(entry);
            text.advance(next, 1, if is_comment { LineKind::Comment } else { kind });
            if let Some((topic, remark)) = doubt {
                text.notes.warn(topic, || format!("line {line}: {remark}"));
            }
            if is_cut {
                text.notes.add(Topic::CommentAfterEntry, || {
                    format!(
                        "line {line} is the first with a comment after its key, {}; if such text \
                         belongs to keys, set --no-comments",
                        quoted(record.get(0))
                    )
                });
            }
            if !is_comment {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// What is left of a line without its comment.
    fn entry<'a>(&self, written: &'a str) -> &'a str {
        let line = trim(written);
        let entry = match &self.marker {
            Some(marker) if line.starts_with(&marker.text) => return "",
            _ if self.style == Style::Lines => return written,
            Some(marker) => marker.cut(line),
            None => line,
        };
        let has_comments = self.guesses_comments || self.marker.is_some();
        if self.style == Style::Hosts && has_comments {
            hosts::without_comment(entry)
        } else {
            entry
        }
    }

    /// What may be wrong about taking `entry` from `line`, given a marker that was guessed.
    fn doubt(&self, line: &str, entry: &str, marker: &Marker) -> Option<(Topic, String)> {
        let marker = marker.text.as_str();
        let comment = line[entry.len()..].trim_start();
        if self.style == Style::Hosts {
            None
        } else if !comment.is_empty() && !is_plain(comment, marker) {
            let remark = "is skipped as a comment; if such text belongs to keys, set --no-comments";
            Some((Topic::EntryAsComment, format!("{} {remark}", quoted(comment))))
        } else if plain_marker(entry).or_else(|| inline_marker(entry)).is_some() {
            let remark = format!("is packed as a key, since comments here start with {marker}");
            Some((Topic::CommentAsData, format!("{} {remark}", quoted(entry))))
        } else {
            None
        }
    }

    /// Refuses an entry that belongs in a hosts file or in CSV.
    fn check(&self, entry: &str, notes: &mut Notes) -> Result<(), Error> {
        let line = self.line;
        if hosts::split_address(entry).is_some() {
            return Err(Error::AddressInList { line, text: entry.into() });
        }
        if survey::is_quoted(entry) {
            // A spreadsheet quotes just the entries that hold a delimiter or a quote.
            if self.is_quoted || entry[1..entry.len() - 1].contains([',', ';', '"']) {
                return Err(Error::QuotedEntry { line });
            }
            notes.warn(Topic::QuotedKey, || {
                format!(
                    "line {line}: the quotes are part of the key {entry}; \
                     to drop them, set --no-header --key 1",
                    entry = quoted(entry)
                )
            });
        }
        Ok(())
    }
}

/// If the next line, of length `end`, may hold the first comment, gives the marker of the file.
fn marker_for_line(text: &mut Text, end: usize) -> Result<Option<Marker>, Error> {
    let line = trim(&text.rest()[..end]);
    let Some(marker) = leading_marker(line).or_else(|| inline_marker(line)) else {
        return Ok(None);
    };
    let doubt = Error::AmbiguousComment { line: text.line, text: line.into(), marker };
    text.look_ahead(end + SAMPLE_BYTES)?;
    Marker::first(text.lines_ahead(), false).map(Some).ok_or(doubt)
}
