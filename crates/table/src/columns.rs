//! The columns of a table, and those that make its key.

use std::collections::HashSet;

use crate::name::{KEY_SEPARATOR, KeyName, is_blank, quoted, trim};
use crate::notes::{Notes, Topic};
use crate::sample::Sample;
use crate::{Error, Options, headerless};

#[derive(Debug)]
pub(crate) struct Columns {
    /// A composite key is one more column, the last.
    pub(crate) names: Vec<String>,
    /// For each column, the position of its field in a record.
    pub(crate) positions: Vec<usize>,
    /// The positions of the unnamed columns that are dropped.
    pub(crate) dropped: Vec<usize>,
    /// The number of fields in a full row of the file.
    pub(crate) width: usize,
    /// The columns that the key is made of.
    pub(crate) key_parts: Vec<usize>,
    pub(crate) key_index: usize,
}

impl Columns {
    /// Takes the names from the first row of `sample`.
    pub(crate) fn from_header(
        sample: &Sample,
        keys: &[KeyName],
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let header = &sample.rows[0];
        let line = header.line;
        let mut written = header.names();
        let is_used = |&at: &usize| sample.rows.iter().any(|row| !is_blank(row.record.get(at)));
        let (positions, dropped): (Vec<_>, Vec<_>) = (0..written.len()).partition(is_used);
        let mut names = Vec::with_capacity(positions.len());
        for &at in &positions {
            let mut name = std::mem::take(&mut written[at]);
            if name.is_empty() {
                name = unnamed(at);
                notes.add(Topic::UnnamedColumn, || {
                    format!("line {line}: a column has no name, so it is called {}", quoted(&name))
                });
            }
            names.push(name);
        }
        check_distinct(&names, line)?;
        let as_written = positions.iter().map(|&at| header.record.get(at));
        let find = |key: &KeyName| {
            only(key, &key.best(as_written.clone()), &names, line)?.ok_or_else(|| {
                Error::KeyNotFound { line, key: key.given.clone(), columns: names.clone() }
            })
        };
        let key_parts = keys.iter().map(find).collect::<Result<_, _>>()?;
        Self::new(names, positions, dropped, key_parts, line)
    }

    /// Takes the names from `options`, or numbers the columns.
    pub(crate) fn without_header(
        sample: &Sample,
        keys: &[KeyName],
        options: &Options,
    ) -> Result<Self, Error> {
        let line = sample.rows[0].line;
        let names = match options.columns.is_empty() {
            true => (0..headerless::width(sample)).map(unnamed).collect(),
            false => options.columns.clone(),
        };
        check_distinct(&names, line)?;
        // One name too many would let every key come from a whole line that was not split.
        if names.len() > 1 && sample.rows.iter().all(|row| row.record.len() == 1) {
            return Err(Error::Unsplit { line });
        }
        let find = |key: &KeyName| {
            let named = only(key, &key.best(names.iter().map(String::as_str)), &names, line)?;
            let number = trim(&key.given).parse::<usize>().ok();
            let numbered = number.and_then(|n| n.checked_sub(1)).filter(|&at| at < names.len());
            named.or(numbered).ok_or_else(|| Error::NoSuchNumber {
                key: key.given.clone(),
                columns: names.clone(),
            })
        };
        let key_parts = keys.iter().map(find).collect::<Result<_, _>>()?;
        let positions = (0..names.len()).collect();
        Self::new(names, positions, Vec::new(), key_parts, line)
    }

    fn new(
        mut names: Vec<String>,
        mut positions: Vec<usize>,
        dropped: Vec<usize>,
        key_parts: Vec<usize>,
        line: u64,
    ) -> Result<Self, Error> {
        let width = positions.len() + dropped.len();
        let key_index = if let [only] = key_parts[..] {
            only
        } else {
            let parts: Vec<_> = key_parts.iter().map(|&part| names[part].as_str()).collect();
            names.push(parts.join(KEY_SEPARATOR));
            positions.push(width);
            check_distinct(&names, line)?;
            names.len() - 1
        };
        Ok(Self { names, positions, dropped, width, key_parts, key_index })
    }

    /// The positions in a record of the parts of the key.
    pub(crate) fn key_positions(&self) -> impl Iterator<Item = usize> {
        self.key_parts.iter().map(|&part| self.positions[part])
    }
}

fn unnamed(at: usize) -> String {
    format!("column {}", at + 1)
}

fn check_distinct(names: &[String], line: u64) -> Result<(), Error> {
    let mut seen = HashSet::new();
    match names.iter().find(|&name| !seen.insert(name)) {
        Some(name) => Err(Error::DuplicateColumn { line, name: name.clone() }),
        None => Ok(()),
    }
}

/// The one column among the `best` matches for `key`, if there is any.
fn only(
    key: &KeyName,
    best: &[usize],
    names: &[String],
    line: u64,
) -> Result<Option<usize>, Error> {
    if best.len() > 1 {
        let columns = best.iter().map(|&at| names[at].clone()).collect();
        return Err(Error::AmbiguousKey { line, key: key.given.clone(), columns });
    }
    Ok(best.first().copied())
}
