//! `abpir pack`.

mod folder;
mod records;

use std::path::PathBuf;

use abpir_store::{Catalog, Escaped, Layout};
use anyhow::Result;
use clap::ArgGroup;

use self::{folder::FolderArgs, records::RecordArgs};
use super::costs;
use crate::terminal::say;

/// Pack a folder of files, a list or a table into a store
#[derive(clap::Args, Debug)]
#[command(group = ArgGroup::new("input").required(true), after_help = "\
Examples:
  abpir pack ./files --out files.store
  abpir pack ./mirror --out mirror.store --message-size 64KiB
  abpir pack --records blocklist.txt --ignore-case --out block.store
  abpir pack --records people.csv --key email --out people.store")]
pub(super) struct Args {
    /// The folder of files
    #[arg(value_name = "DIR", group = "input")]
    folder: Option<PathBuf>,

    /// The store to write. An older store there is replaced in one step
    #[arg(short, long, value_name = "STORE")]
    out: PathBuf,

    #[command(flatten)]
    of_folder: FolderArgs,

    #[command(flatten)]
    of_records: RecordArgs,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        if let Some(paths) = &self.of_records.records {
            let packed = self.of_records.pack(paths, &self.out)?;
            return self.announce(&packed.catalog, &packed.other_layouts);
        }
        let catalog = self.of_folder.pack(&self.folder.clone().unwrap_or_default(), &self.out)?;
        self.announce(&catalog, &[])
    }

    fn announce(&self, catalog: &Catalog, other_layouts: &[Layout]) -> Result<()> {
        say!("packed {} into {}", costs::describe(catalog), Escaped(self.out.display()));
        say!("digest {}", catalog.header().digest());
        costs::print(catalog, other_layouts)
    }
}
