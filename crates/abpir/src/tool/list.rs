use std::path::PathBuf;

use abpir_store::{Contents, Escaped, Store};
use anyhow::Result;

use super::costs::describe;
use crate::{
    exit::usage,
    listing::{Line, ListArgs},
};

/// List the files of a store, with no server
#[derive(clap::Args, Debug)]
#[command(
    after_help = "Examples:\n  abpir list files.store\n  abpir list files.store '*.pdf' --json"
)]
pub(super) struct Args {
    /// The store
    store: PathBuf,

    #[command(flatten)]
    list: ListArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let store = Store::open(&self.store)?;
        let Contents::Files(files) = store.catalog().contents() else {
            return Err(usage(format!(
                "{} holds {}, and no files; serve it, and look them up with `abpir-client get`",
                Escaped(self.store.display()),
                describe(store.catalog())
            )));
        };
        self.list.print(files.items().map(|item| Line {
            id: item.id.get(),
            name: item.name.into(),
            size: item.place.size,
        }))
    }
}
