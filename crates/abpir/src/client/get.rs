use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use abpir_client::{Client, ClientBuilder, Lookup, Record};
use abpir_store::Escaped;
use anyhow::{Context, Result};
use clap::ArgGroup;
use serde::Serialize;

use super::{cost_line, field, key_file, warn_of};
use crate::{
    exit::{Stop, even_if_unread},
    terminal::{note, print_json, say},
    units::{count, size},
};

/// Look up records by key
#[derive(clap::Args)]
#[command(group = ArgGroup::new("wanted").required(true).multiple(true), after_help = "\
Examples:
  abpir-client get alice@example.org bob@example.org
  abpir-client get 007 --cover 4 --json
  abpir-client get --keys-from hosts.txt --dry-run
  abpir-client get alice@example.org --field key | gpg --import

It exits with 1 if a key is absent, and for no other reason.")]
pub(super) struct Args {
    /// The keys, all looked up in one pass
    #[arg(value_name = "KEY", group = "wanted")]
    keys: Vec<String>,

    /// A file with one key to a line, or - for stdin; up to 1,000,000 keys and 128 MiB
    #[arg(long, value_name = "FILE", group = "wanted")]
    keys_from: Option<PathBuf>,

    /// Print only this column of each record: as it is into a pipe, and escaped on a terminal
    #[arg(long, value_name = "COLUMN", conflicts_with = "json")]
    field: Option<String>,

    /// Show the cost and send no query
    #[arg(long)]
    dry_run: bool,

    /// Print an array of key and record, where an absent record is null
    #[arg(long)]
    json: bool,
}

/// A key, and what the store has for it.
#[derive(Serialize)]
struct Found<'a> {
    key: &'a str,
    record: &'a Option<Record>,
    /// `None` unless the store may hold several records for a key.
    #[serde(skip_serializing_if = "Option::is_none")]
    records: Option<&'a [Record]>,
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        let (client, mut keys) = (client.build()?, self.keys.clone());
        if let Some(path) = self.keys_from.clone() {
            // On a thread of its own, so that Ctrl-C ends a wait for stdin.
            keys.extend(tokio::task::spawn_blocking(move || key_file::read(&path)).await??);
        }
        if self.dry_run {
            return self.estimate(&client, &keys).await;
        }

        let lookup = client.get(&keys).await?;
        warn_of(lookup.report().problems(), lookup.report().is_outdated());
        let found = Found::all(&keys, &lookup);
        even_if_unread(|| self.print(&found))?;
        let (typed, from_file) = found.split_at(self.keys.len());
        hint_at_keys_from(typed);
        warn_of_odd_lines(from_file);
        note!("{}", cost_line(lookup.report()));
        if absent(&found).next().is_none() { Ok(()) } else { Err(Stop::Absent.into()) }
    }

    async fn estimate(&self, client: &Client, keys: &[String]) -> Result<()> {
        let report = client.estimate_get(keys).await?;
        warn_of(report.problems(), report.is_outdated());
        if self.json {
            return Ok(print_json(&report)?);
        }
        let (keys, messages) = (count(keys.len(), "key"), count(report.demand(), "message"));
        say!("would look up {keys} in {messages} of {}", size(report.message_size()));
        say!("{}", cost_line(&report));
        Ok(())
    }

    fn print(&self, found: &[Found<'_>]) -> Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        let printed = match &self.field {
            Some(column) => {
                absent(found).for_each(|key| note!("{}: absent", Escaped(key)));
                let records: Vec<_> = found.iter().flat_map(Found::records).collect();
                field::print(&field::values(&records, column)?, &mut out)
            }
            None if self.json => print_json(&found),
            None => found.iter().try_for_each(|found| found.print(&mut out)),
        };
        printed.and_then(|()| out.flush()).context("cannot write the result")
    }
}

impl<'a> Found<'a> {
    fn all(keys: &'a [String], lookup: &'a Lookup) -> Vec<Self> {
        let all = lookup.all_records().iter().map(Vec::as_slice);
        let mut several = all.filter(|_| lookup.has_duplicates());
        let pairs = keys.iter().zip(lookup.records());
        pairs.map(|(key, record)| Self { key, record, records: several.next() }).collect()
    }

    fn records(&self) -> &'a [Record] {
        self.records.unwrap_or(self.record.as_slice())
    }

    /// Each record under its key.
    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        if self.record.is_none() {
            writeln!(out, "{}: absent", Escaped(self.key))?;
        }
        for record in self.records() {
            writeln!(out, "{}", Escaped(self.key))?;
            for (column, value) in record.fields() {
                writeln!(out, "  {}: {}", Escaped(column), Escaped(value))?;
            }
        }
        Ok(())
    }
}

fn absent<'a>(found: &[Found<'a>]) -> impl Iterator<Item = &'a str> {
    found.iter().filter(|found| found.record.is_none()).map(|found| found.key)
}

/// Other programs read `-` and `@FILE` as a list. Here they are keys, since a store may hold them.
fn hint_at_keys_from(typed: &[Found<'_>]) {
    if let Some(key) = absent(typed).find(|key| *key == "-" || key.starts_with('@')) {
        let file = key.strip_prefix('@').filter(|file| !file.is_empty()).unwrap_or("-");
        note!(
            "hint: \"{}\" was looked up as a key; to read a list of keys, give --keys-from {}",
            Escaped(key),
            Escaped(file)
        );
    }
}

fn warn_of_odd_lines(from_file: &[Found<'_>]) {
    let mut odd = absent(from_file).filter_map(|key| Some((key, key_file::doubt(key)?)));
    if let Some((key, doubt)) = odd.next() {
        note!(
            "warning: --keys-from takes each line whole as one key, and {} may be absent for that \
             reason. The first {doubt}: {}",
            count(1 + odd.count(), "line"),
            Escaped(String::from_iter(key.chars().take(100)))
        );
    }
}
