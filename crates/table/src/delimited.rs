//! The rows of CSV and TSV.

use std::collections::HashSet;

use crate::Error;
use crate::name::{KeyName, is_blank, quoted};
use crate::notes::{Notes, Topic};
use crate::record::Record;
use crate::sample::Sample;
use crate::split::Dialect;
use crate::text::Text;

/// Reads rows and checks them against the header.
#[derive(Debug)]
pub(crate) struct Delimited {
    dialect: Dialect,
    header: Record,
    fenced: bool,
    pub(crate) columns: Vec<String>,
    pub(crate) key_index: usize,
    /// For each column, the position of its field in a record.
    pub(crate) positions: Vec<usize>,
    /// The positions within the header of the unnamed columns that are dropped.
    dropped: Vec<usize>,
}

impl Delimited {
    /// Takes the columns from the first row of `sample`, which names the key.
    pub(crate) fn new(sample: &Sample, key: &KeyName, notes: &mut Notes) -> Result<Self, Error> {
        let header = &sample.rows[0];
        let line = header.line;
        let mut names = header.names();
        let is_used = |&at: &usize| sample.rows.iter().any(|row| !is_blank(row.record.get(at)));
        let (positions, dropped): (Vec<_>, Vec<_>) = (0..names.len()).partition(is_used);
        let mut columns = Vec::with_capacity(positions.len());
        for &at in &positions {
            let mut name = std::mem::take(&mut names[at]);
            if name.is_empty() {
                name = format!("column {}", at + 1);
                notes.add(Topic::UnnamedColumn, || {
                    format!("line {line}: a column has no name, so it is called {}", quoted(&name))
                });
            }
            columns.push(name);
        }
        let mut seen = HashSet::new();
        if let Some(name) = columns.iter().find(|&name| !seen.insert(name)) {
            return Err(Error::DuplicateColumn { line, name: name.clone() });
        }
        let best = key.best(positions.iter().map(|&at| header.record.get(at)));
        let [key_index] = best[..] else {
            return Err(Error::AmbiguousKey {
                line,
                key: key.given.clone(),
                columns: best.iter().map(|&at| columns[at].clone()).collect(),
            });
        };
        Ok(Self {
            dialect: sample.dialect,
            header: header.record.clone(),
            fenced: sample.fenced,
            columns,
            key_index,
            positions,
            dropped,
        })
    }

    /// Reads the next row that is not blank into `record`, and gives its line.
    pub(crate) fn read(&self, text: &mut Text, record: &mut Record) -> Result<Option<u64>, Error> {
        while !(text.rest().is_empty() && text.is_complete()) {
            let line = text.line;
            let Some(split) = self.dialect.split(text.rest(), text.is_complete(), line, record)?
            else {
                text.grow()?;
                continue;
            };
            text.advance(split.bytes, split.lines);
            if split.stray_quote {
                text.notes.add(Topic::StrayQuote, || {
                    format!(
                        "line {line}: a quote that does not close in its field is kept as text; \
                         to read it as quoting, set --format csv"
                    )
                });
            }
            let is_fence = record.len() == 1 && record.get(0) == "```" && self.fenced;
            if record.width() > 0 && !is_fence {
                self.check(record, line, &mut text.notes)?;
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    fn check(&self, record: &Record, line: u64, notes: &mut Notes) -> Result<(), Error> {
        let width = self.positions.len() + self.dropped.len();
        let mut outside = self.dropped.iter().copied().chain(width..record.len());
        if let Some(at) = outside.find(|&at| !is_blank(record.get(at))) {
            return Err(Error::ExtraField { line, field: at + 1, value: record.get(at).into() });
        }
        let key = record.get(self.positions[self.key_index]);
        if is_blank(key) {
            return Err(Error::MissingKey { line, key: self.columns[self.key_index].clone() });
        }
        if record.len() < width {
            notes.add(Topic::ShortRow, || {
                format!(
                    "line {line} is the first row shorter than the header; \
                     missing fields are read as empty"
                )
            });
        }
        if key.starts_with(' ') || key.ends_with(' ') {
            notes.add(Topic::SpacedKey, || {
                format!("line {line}: the key {} keeps the spaces around it", quoted(key))
            });
        }
        if key.eq_ignore_ascii_case("total") && record.fields().any(str::is_empty) {
            notes.add(Topic::Total, || {
                format!("line {line} looks like a total and is read as a row")
            });
        }
        if *record == self.header {
            notes.add(Topic::RepeatedHeader, || {
                format!("line {line} repeats the header and is read as a row")
            });
        }
        Ok(())
    }
}
