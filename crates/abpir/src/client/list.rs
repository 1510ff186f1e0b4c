use abpir_client::{ClientBuilder, Item};
use anyhow::Result;

use super::warn_of;
use crate::listing::{Line, ListArgs};

/// List the files of the store
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:\n  abpir-client list\n  abpir-client list '*.pdf' --json")]
pub(super) struct Args {
    #[command(flatten)]
    list: ListArgs,
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        let listing = client.build()?.list().await?;
        warn_of(listing.problems(), listing.is_outdated());
        let line = |item: Item| Line { id: item.id(), name: item.name().into(), size: item.size() };
        self.list.print(listing.items().map(line))
    }
}
