//! `get --field`: one column of each record, and nothing else.

use std::{
    collections::{BTreeSet, HashMap},
    io::{self, IsTerminal, Write},
};

use abpir_client::Record;
use abpir_store::Escaped;
use anyhow::Result;
use serde_json::value::RawValue;

use crate::exit::usage;

/// The most columns that an error names.
const NAMED: usize = 30;

/// The value of `column` in each record. A record that lacks it gives an empty value, so that the
/// lines stay in step, but a column that no record has is an error.
pub(super) fn values(records: &[&Record], column: &str) -> Result<Vec<String>> {
    let values: Vec<_> = records.iter().map(|record| value(record, column)).collect();
    if records.is_empty() || values.iter().any(Option::is_some) {
        return Ok(values.into_iter().map(Option::unwrap_or_default).collect());
    }
    let fields = records.iter().flat_map(|record| record.fields());
    let columns: BTreeSet<_> = fields.map(|(name, _)| name).collect();
    let named: Vec<_> = columns.iter().take(NAMED).map(|name| Escaped(name).to_string()).collect();
    Err(usage(format!(
        "no record that was found has a column \"{}\"; give --field one of: {}",
        Escaped(column),
        named.join(", ")
    )))
}

/// Prints each value and a line break: as it is into a pipe or a file, and escaped on a terminal.
pub(super) fn print(values: &[String], out: &mut impl Write) -> io::Result<()> {
    match io::stdout().is_terminal() {
        true => values.iter().try_for_each(|value| writeln!(out, "{}", Escaped(value))),
        false => values.iter().try_for_each(|value| writeln!(out, "{value}")),
    }
}

/// The column of that very name, or else the only one in another letter case, or else a path.
fn value(record: &Record, column: &str) -> Option<String> {
    let in_any_case = || {
        let lower = column.to_lowercase();
        let mut same = record.fields().filter(|(name, _)| name.to_lowercase() == lower);
        same.next().filter(|_| same.next().is_none()).map(|(_, value)| value)
    };
    record.get(column).or_else(in_any_case).map(String::from).or_else(|| nested(record, column))
}

/// The value at a path such as `package.name`. One that is not a string is given as JSON.
fn nested(record: &Record, path: &str) -> Option<String> {
    let (column, members) = path.split_once('.')?;
    let json = members.split('.').try_fold(record.get(column)?, |object, member| {
        let members: HashMap<String, &RawValue> = serde_json::from_str(object).ok()?;
        members.get(member).map(|value| value.get())
    })?;
    Some(serde_json::from_str(json).unwrap_or_else(|_| json.into()))
}
