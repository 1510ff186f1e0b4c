use abpir_client::{ClientBuilder, Record};
use abpir_store::Escaped;
use anyhow::Result;
use serde::Serialize;

use super::{cost_line, warn_of};
use crate::{
    exit::Stop,
    terminal::{note, print_json, say},
};

/// Look up records by key
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  abpir-client get alice@example.org bob@example.org
  abpir-client get 007 --cover 4 --json

It exits with 1 if a key is absent.")]
pub(super) struct Args {
    /// The keys, all looked up in one pass
    #[arg(required = true, value_name = "KEY")]
    keys: Vec<String>,

    /// Print an array of key and record, where an absent record is null
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Found<'a> {
    key: &'a str,
    record: &'a Option<Record>,
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        let lookup = client.build()?.get(&self.keys).await?;
        warn_of(lookup.report().problems(), lookup.report().is_outdated());
        let found: Vec<_> = self
            .keys
            .iter()
            .zip(lookup.records())
            .map(|(key, record)| Found { key, record })
            .collect();
        if self.json {
            print_json(&found)?;
        } else {
            for Found { key, record } in &found {
                say!("{}{}", Escaped(key), if record.is_some() { "" } else { ": absent" });
                for (column, value) in record.iter().flat_map(Record::fields) {
                    say!("  {}: {}", Escaped(column), Escaped(value));
                }
            }
        }
        note!("{}", cost_line(lookup.report()));
        if lookup.records().iter().all(Option::is_some) { Ok(()) } else { Err(Stop::Absent.into()) }
    }
}
