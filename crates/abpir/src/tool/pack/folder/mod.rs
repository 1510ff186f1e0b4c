//! `abpir pack DIR`.

mod exclude;
mod private;

use std::path::Path;

use abpir_store::{Catalog, Contents, Escaped, PackedFiles};
use anyhow::Result;

use self::exclude::Exclusion;
use crate::{
    terminal::{advance, note, progress_bar},
    units::{count, number, parse_size},
};

/// The most paths of one kind that are named one by one.
const NAMED: usize = 20;

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Folders")]
pub(super) struct FolderArgs {
    /// Leave out what matches: a name at any depth, such as .git or '*.log', or a path from the top
    /// of DIR, such as docs/drafts. Give it once for each
    #[arg(long, value_name = "GLOB", conflicts_with = "records")]
    exclude: Vec<String>,

    /// The size of a message; larger files span several [default: the largest file's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "records")]
    message_size: Option<u64>,

    /// Pack what symbolic links lead to, also outside DIR, instead of skipping them
    #[arg(long, conflicts_with = "records")]
    follow_links: bool,
}

impl FolderArgs {
    pub(super) fn pack(&self, folder: &Path, out: &Path) -> Result<Catalog> {
        let exclusions = self.exclude.iter().map(|glob| Exclusion::new(glob, folder));
        let exclusions = exclusions.collect::<Result<Vec<_>>>()?;
        // Each is asked, so that each keeps its own count.
        let excludes = |path: &Path, is_folder| {
            exclusions.iter().filter(|exclusion| exclusion.covers(path, is_folder)).count() > 0
        };
        let packed = PackedFiles::packer(folder)
            .message_size(self.message_size)
            .follow_links(self.follow_links)
            .exclude(&excludes)
            .pack(out, &advance(progress_bar("packing")));

        // Also before an error, since "nothing to pack" may come from them.
        exclusions.iter().for_each(|exclusion| exclusion.report(packed.is_ok()));
        let packed = packed?;
        report(&packed);
        if let Contents::Files(files) = packed.catalog.contents() {
            private::warn_of(files);
        }
        Ok(packed.catalog)
    }
}

fn report(PackedFiles { skipped, links_outside, .. }: &PackedFiles) {
    for skipped in skipped.iter().take(NAMED) {
        note!("skipped {} ({})", Escaped(skipped.path.display()), skipped.kind);
    }
    if skipped.len() > NAMED {
        note!("skipped {} more that are not regular files", number(skipped.len() - NAMED));
    }
    for link in links_outside.iter().take(NAMED) {
        note!("followed {} out of the folder", Escaped(link.display()));
    }
    if links_outside.len() > NAMED {
        note!("followed {} out of the folder", count(links_outside.len() - NAMED, "more link"));
    }
}
