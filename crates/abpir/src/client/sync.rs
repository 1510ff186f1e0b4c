use std::path::PathBuf;

use abpir_client::{ClientBuilder, Folder, Item, Report};
use anyhow::Result;
use serde::Serialize;

use super::{cost_line, print_files, warn_of};
use crate::{
    terminal::{advance, print_json, progress_bar, say},
    units::count,
};

/// Fetch whatever a folder lacks or has wrong; the servers learn how much, and not what
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  abpir-client sync mirror
  abpir-client sync mirror --force --cover 16
  abpir-client sync mirror --servers one.example:443 --single-server --publisher list.pub")]
pub(super) struct Args {
    /// The folder. Nothing in it is ever deleted
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// Replace files that differ from the store's
    #[arg(long)]
    force: bool,

    /// Print an object with the files written, and the scheme and the bytes if there was a query
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    cost: Cost<'a>,
    items: &'a [Item],
}

#[derive(Serialize)]
#[serde(untagged)]
enum Cost<'a> {
    Query(&'a Report),
    None { digest: String },
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        // The bar goes with the client, before anything is printed.
        let client = client.on_progress(advance(progress_bar("fetching"))).build()?;
        let synced = client.sync(&Folder::new(&self.folder).overwrite(self.force)).await?;
        drop(client);

        let listing = synced.listing();
        match synced.report() {
            Some(report) => warn_of(report.problems(), report.is_outdated()),
            None => warn_of(listing.problems(), listing.is_outdated()),
        }
        if self.json {
            let none = Cost::None { digest: listing.digest().to_string() };
            let cost = synced.report().map_or(none, Cost::Query);
            return Ok(print_json(&Json { cost, items: synced.written() })?);
        }
        print_files("wrote", &self.folder, synced.written())?;
        say!("up to date: {}", count(listing.items().count(), "file"));
        if let Some(report) = synced.report() {
            say!("{}", cost_line(report));
        }
        Ok(())
    }
}
