//! Reading the inputs into one packer. To the packer, their lines are numbered straight through.

use std::{
    collections::HashMap,
    fs, io,
    path::{Path, PathBuf},
};

use abpir_store::{Escaped, RecordOptions, RecordPacker, Schema};
use abpir_table::{Account, Options, Table};
use anyhow::{Context, Error, Result};

use super::{buried::Buried, keys::Keys};
use crate::{
    exit::usage,
    terminal::{advance, note, progress_bar},
};

const STDIN: &str = "-";

/// What has been read.
#[derive(Default)]
pub(super) struct Inputs {
    pub(super) each: Vec<Input>,
    pub(super) keys: Keys,
    pub(super) buried: Buried,
    /// The bytes of all fields.
    pub(super) bytes: u64,
}

pub(super) struct Input {
    pub(super) name: String,
    pub(super) account: Account,
    pub(super) entries: u64,
}

impl Inputs {
    /// Reads all `paths` into a packer for `out`. The first decides the columns.
    pub(super) fn read(
        paths: &[PathBuf],
        options: &Options,
        out: &Path,
        packing: RecordOptions,
    ) -> Result<(RecordPacker, Self)> {
        if paths.iter().filter(|path| *path == Path::new(STDIN)).count() > 1 {
            return Err(usage("stdin can be read only once; give --records - once"));
        }
        let (first, others) = paths.split_first().ok_or_else(|| usage("give --records"))?;
        let table = open(first, options)?;
        let schema = schema_of(&table);
        let mut packer = RecordPacker::new(out, schema.clone(), packing)?;
        let mut inputs = Self::default();
        let is_alone = others.is_empty();
        inputs.add(first, table, &schema, &mut packer, is_alone)?;
        for path in others {
            inputs.add(path, open(path, options)?, &schema, &mut packer, is_alone)?;
        }
        Ok((packer, inputs))
    }

    fn add(
        &mut self,
        path: &Path,
        mut table: Table,
        schema: &Schema,
        packer: &mut RecordPacker,
        is_alone: bool,
    ) -> Result<()> {
        let name = name_of(path);
        let own = schema_of(&table);
        let order = field_order(&own, schema).ok_or_else(|| self.mismatch(&name, &own, schema))?;
        let is_in_order = order.is_sorted();
        let (lines_before, key_index) = (self.lines(), table.key_index());
        let reading = advance(progress_bar("reading"));
        let total = fs::metadata(path).map_or(0, |found| found.len());
        let mut entries = 0u64;
        while let Some(row) = table.next_row().with_context(|| name.clone())? {
            let line = lines_before + row.line();
            if is_in_order {
                packer.push(line, row.fields())?;
            } else {
                packer.push(line, order.iter().map(|&at| row.field(at)))?;
            }
            self.keys.see(row.field(key_index));
            self.buried.see(line, row.field(key_index));
            self.bytes += row.fields().map(|field| field.len() as u64).sum::<u64>();
            entries += 1;
            if entries.is_multiple_of(4096) {
                reading(table.bytes_read(), total.max(table.bytes_read()));
            }
        }
        drop(reading);

        let place = if is_alone { String::new() } else { format!("{name}: ") };
        table.notes().iter().for_each(|remark| note!("note: {place}{remark}"));
        table.warnings().iter().for_each(|remark| note!("warning: {place}{remark}"));
        self.each.push(Input { name, account: table.account(), entries });
        Ok(())
    }

    fn lines(&self) -> u64 {
        self.each.iter().map(|input| input.account.lines()).sum()
    }

    /// One of the packer's lines as the user knows it.
    pub(super) fn place(&self, mut line: u64) -> String {
        for input in self.each.iter().filter(|_| self.each.len() > 1) {
            if line <= input.account.lines() {
                return format!("line {line} of {}", input.name);
            }
            line -= input.account.lines();
        }
        format!("line {line}")
    }

    /// Gives the lines in an error of the packer their files, and names the flags that settle it.
    pub(super) fn locate(&self, error: abpir_store::Error) -> Error {
        let abpir_store::Error::DuplicateKey { key, line, first_line } = error else {
            return error.into();
        };
        usage(format!(
            "{}: the key \"{}\" is already on {}, with other values; keep every row with \
             --duplicates all, add a second --key, or keep one row for each key with --duplicates \
             first or last",
            self.place(line),
            Escaped(key),
            self.place(first_line)
        ))
    }

    fn mismatch(&self, name: &str, own: &Schema, wanted: &Schema) -> Error {
        let describe = |schema: &Schema| match schema {
            Schema::Table { columns, .. } => format!("the columns {}", Escaped(columns.join(", "))),
            Schema::Json { key } => format!("JSON objects with the key {}", Escaped(key)),
        };
        usage(format!(
            "{name} has {}, but {} has {}; give them the same, or pack each into its own store",
            describe(own),
            self.each.first().map_or("", |first| &first.name),
            describe(wanted)
        ))
    }
}

fn open(path: &Path, options: &Options) -> Result<Table> {
    let table = match path == Path::new(STDIN) {
        true => Table::from_reader(io::stdin(), path, options),
        false => Table::open(path, options),
    };
    table.with_context(|| name_of(path))
}

fn name_of(path: &Path) -> String {
    if path == Path::new(STDIN) { "stdin".into() } else { Escaped(path.display()).to_string() }
}

fn schema_of(table: &Table) -> Schema {
    match table.columns() {
        Some(columns) => Schema::Table { columns: columns.to_vec(), key: table.key_index() },
        None => Schema::Json { key: table.key_name().into() },
    }
}

/// Where each field of `wanted` is among those of `own`, if they differ at most in their order.
fn field_order(own: &Schema, wanted: &Schema) -> Option<Vec<usize>> {
    match (own, wanted) {
        (Schema::Json { .. }, Schema::Json { .. }) => Some(vec![0, 1]),
        (Schema::Table { columns: own, key: own_key }, Schema::Table { columns, key }) => {
            let positions: HashMap<_, _> = own.iter().zip(0..).collect();
            let position = |(at, name)| match at == *key {
                true => Some(*own_key),
                false => positions.get(name).copied().filter(|found| found != own_key),
            };
            columns
                .iter()
                .enumerate()
                .map(position)
                .collect::<Option<_>>()
                .filter(|_| own.len() == columns.len())
        }
        _ => None,
    }
}
