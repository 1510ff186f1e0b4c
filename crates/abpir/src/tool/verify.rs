use std::path::PathBuf;

use abpir_store::{Escaped, Store};
use anyhow::Result;

use super::costs::describe;
use crate::terminal::{advance, progress_bar, say};

/// Check every byte of a store or a shard against its digest
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  abpir verify files.store")]
pub(super) struct Args {
    /// The store or the shard
    store: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let store = Store::open_either(&self.store)?;
        store.verify(&advance(progress_bar("verifying")))?;
        let shard = store.part().map(|part| format!("shard {part} of ")).unwrap_or_default();
        say!("{} is whole: {shard}{}", Escaped(self.store.display()), describe(store.catalog()));
        say!("digest {}", store.header().digest());
        Ok(())
    }
}
