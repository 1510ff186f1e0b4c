use std::io::{self, BufWriter, Write};

use abpir_client::ClientBuilder;
use abpir_store::Escaped;
use anyhow::Result;
use globset::Glob;
use serde::Serializer;

use super::warn_of;
use crate::units::size;

/// List the files of the store
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:\n  abpir-client list\n  abpir-client list '*.pdf' --json")]
pub(super) struct Args {
    /// Show only the names that match, where * also matches /. The servers never see it
    glob: Option<Glob>,

    /// Print an array of id, name and size
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        let matcher = self.glob.map(|glob| globset::GlobSetBuilder::new().add(glob).build());
        let matcher = matcher.transpose().map_err(|error| crate::exit::usage(error.to_string()))?;
        let listing = client.build()?.list().await?;
        warn_of(listing.problems(), listing.is_outdated());
        let items =
            listing.items().filter(|item| matcher.as_ref().is_none_or(|m| m.is_match(item.name())));

        let mut out = BufWriter::new(io::stdout().lock());
        if self.json {
            serde_json::Serializer::new(&mut out).collect_seq(items).map_err(io::Error::from)?;
            writeln!(out)?;
        } else {
            for item in items {
                writeln!(
                    out,
                    "{:>7}  {:>10}  {}",
                    item.id(),
                    size(item.size()),
                    Escaped(item.name())
                )?;
            }
        }
        Ok(out.flush()?)
    }
}
