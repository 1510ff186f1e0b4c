//! `abpir pack DIR`.

use std::path::Path;

use abpir_store::{Catalog, Escaped, pack_files};
use anyhow::Result;

use crate::{
    terminal::{advance, note, progress_bar},
    units::{number, parse_size},
};

/// The most skipped files that are named one by one.
const NAMED: usize = 20;

#[derive(clap::Args, Debug)]
pub(super) struct FolderArgs {
    /// The size of a message; larger files span several [default: the largest file's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "records")]
    message_size: Option<u64>,
}

impl FolderArgs {
    pub(super) fn pack(&self, folder: &Path, out: &Path) -> Result<Catalog> {
        let packed = pack_files(folder, out, self.message_size, &advance(progress_bar("packing")))?;
        for skipped in packed.skipped.iter().take(NAMED) {
            note!("skipped {} ({})", Escaped(skipped.path.display()), skipped.kind);
        }
        if packed.skipped.len() > NAMED {
            note!(
                "skipped {} more that are not regular files",
                number(packed.skipped.len() - NAMED)
            );
        }
        Ok(packed.catalog)
    }
}
