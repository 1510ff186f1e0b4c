use std::path::PathBuf;

use abpir_release::generate_key;
use abpir_store::{Escaped, system::folder_of};
use anyhow::Result;

use super::create_folder;
use crate::terminal::say;

/// Make the key that signs one series of releases
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  abpir keygen --out blocklist")]
pub(super) struct Args {
    /// Write NAME.key, which is secret, and NAME.pub
    #[arg(long, value_name = "NAME")]
    out: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let is_extension = |found: &std::ffi::OsStr| found == "key" || found == "pub";
        let name = match self.out.extension().is_some_and(is_extension) {
            true => self.out.with_extension(""),
            false => self.out,
        };
        let [secret, public] = ["key", "pub"].map(|extension| name.with_added_extension(extension));
        create_folder(folder_of(&secret))?;
        generate_key(&secret, &public)?;
        say!("wrote {}: keep it secret, and use it for one list only", Escaped(secret.display()));
        say!("wrote {}: give it to operators and users", Escaped(public.display()));
        Ok(())
    }
}
