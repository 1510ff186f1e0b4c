use std::path::PathBuf;

use abpir_store::{Escaped, Part, Store, split};
use anyhow::Result;

use crate::{
    terminal::{advance, note, progress_bar, say},
    units::{count, size},
};

/// Cut a store into shards, for a replica over several machines
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Example:
  abpir split files.store --shards 2 --out shards
  abpir-server --shard shards/0.shard --listen 127.0.0.1:50061
  abpir-server --shard shards/1.shard --listen 127.0.0.1:50062
  abpir-server --shards 127.0.0.1:50061,127.0.0.1:50062")]
pub(super) struct Args {
    /// The store
    store: PathBuf,

    /// How many shards of about equal bytes to make
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=Part::MOST.into()))]
    shards: u32,

    /// The folder for 0.shard, 1.shard and so on
    #[arg(short, long, value_name = "FOLDER")]
    out: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let store = Store::open(&self.store)?;
        store.verify(&advance(progress_bar("verifying")))?;
        let shards = split(&store, self.shards, &self.out, &advance(progress_bar("splitting")))?;
        for (path, shard) in &shards {
            let (messages, bytes) =
                (count(shard.messages.len(), "message"), size(shard.file_len()));
            say!("wrote {}: {messages} in {bytes}", Escaped(path.display()));
        }
        say!("digest {}", store.header().digest());

        if shards.iter().any(|(_, shard)| shard.messages.is_empty()) {
            note!(
                "note: a message is never cut, so some shards hold none; use fewer, or pack with a smaller --message-size"
            );
        }
        let left_over = self.out.join(format!("{}.shard", self.shards));
        if left_over.exists() {
            note!(
                "note: {} is of an earlier split; serve only those above",
                Escaped(left_over.display())
            );
        }
        Ok(())
    }
}
