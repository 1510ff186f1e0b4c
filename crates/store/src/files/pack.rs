use std::{
    fmt,
    fs::File,
    path::{Path, PathBuf},
};

use abpir_format::Catalog;

use super::{
    walk::{Listing, Rules, Skipped, list},
    write::write_files,
};
use crate::{Error, Progress};

/// What [`pack_files`] made.
#[derive(Debug)]
pub struct PackedFiles {
    /// The catalog of the new store.
    pub catalog: Catalog,
    /// What could not be packed, in name order.
    pub skipped: Vec<Skipped>,
    /// The links that were followed out of the folder, in name order.
    pub links_outside: Vec<PathBuf>,
}

/// Packs a folder with other choices than those of [`pack_files`].
#[must_use]
pub struct FolderPacker<'a> {
    folder: &'a Path,
    message_size: Option<u64>,
    rules: Rules<'a>,
}

impl PackedFiles {
    /// Starts to set up the packing of `folder`.
    pub fn packer(folder: &Path) -> FolderPacker<'_> {
        let rules = Rules { follow_links: false, excludes: &|_, _| false };
        FolderPacker { folder, message_size: None, rules }
    }
}

impl<'a> FolderPacker<'a> {
    /// By default a message is as large as the largest file.
    pub fn message_size(self, message_size: Option<u64>) -> Self {
        Self { message_size, ..self }
    }

    /// Packs what each symbolic link leads to, under the link's name. Broken links and loops are
    /// skipped.
    pub fn follow_links(mut self, follow_links: bool) -> Self {
        self.rules.follow_links = follow_links;
        self
    }

    /// Leaves out whatever `excludes`, which gets a path below the folder and whether it is a
    /// folder. A folder that is left out is not read.
    pub fn exclude(mut self, excludes: &'a dyn Fn(&Path, bool) -> bool) -> Self {
        self.rules.excludes = excludes;
        self
    }

    /// Writes the store to `out`, replacing an older store there.
    pub fn pack(self, out: &Path, progress: Progress<'_>) -> Result<PackedFiles, Error> {
        write(self.folder, list(self.folder, out, self.rules)?, out, self.message_size, progress)
    }
}

impl fmt::Debug for FolderPacker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FolderPacker").field("folder", &self.folder).finish_non_exhaustive()
    }
}

/// Packs every regular file below `folder` into a store at `out`, replacing an older store there.
///
/// By default a message is as large as the largest file. The result depends on the names and the
/// contents alone.
pub fn pack_files(
    folder: &Path,
    out: &Path,
    message_size: Option<u64>,
    progress: Progress<'_>,
) -> Result<PackedFiles, Error> {
    PackedFiles::packer(folder).message_size(message_size).pack(out, progress)
}

fn write(
    folder: &Path,
    Listing { files, skipped, links_outside }: Listing,
    out: &Path,
    message_size: Option<u64>,
    progress: Progress<'_>,
) -> Result<PackedFiles, Error> {
    let (names, sizes): (Vec<String>, Vec<u64>) = files.into_iter().unzip();
    let largest = *sizes.iter().max().ok_or_else(|| Error::NoFiles(folder.into()))?;
    let open = |position: usize| {
        let path = folder.join(&names[position]);
        Ok((File::open(&path).map_err(Error::reading(&path))?, path))
    };
    let message_size = message_size.unwrap_or(largest.max(1));
    let catalog = write_files(&names, &sizes, message_size, open, out, progress)?;
    Ok(PackedFiles { catalog, skipped, links_outside })
}
