use std::{
    fmt,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use abpir_format::{
    Catalog, Place,
    layout::{ENTRY_BYTES, Kind, MAX_CATALOG_BYTES, Summary, put_entry},
};
use abpir_planner::{MAX_MESSAGE_SIZE, MAX_MESSAGES};

use super::{
    layout,
    walk::{Listing, Rules, Skipped, list},
};
use crate::{Error, Progress, writer::Writer};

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
    let message_size = message_size.unwrap_or(largest.max(1));
    if !(1..=MAX_MESSAGE_SIZE).contains(&message_size) {
        return Err(Error::OutOfRange("messages of 0 bytes or over 1 TiB; change --message-size"));
    }
    let (places, messages) = layout::place(&sizes, message_size);
    let entry_bytes: usize = names.iter().map(|name| ENTRY_BYTES + name.len()).sum();
    if messages > MAX_MESSAGES || (32 * messages + entry_bytes) as u64 > MAX_CATALOG_BYTES {
        return Err(Error::OutOfRange(
            "a catalog over 2 GiB; raise --message-size or pack fewer files",
        ));
    }

    let mut writer = Writer::new(out)?;
    let mut order: Vec<_> = places.iter().zip(&names).filter(|(place, _)| place.size > 0).collect();
    order.sort_unstable();
    let total = sizes.iter().sum();
    for (&place, name) in order {
        copy(&folder.join(name), place, message_size, &mut writer, &|done| progress(done, total))?;
    }
    writer.end_message(message_size);

    let mut catalog = Vec::with_capacity(32 * messages + entry_bytes);
    catalog.extend(writer.hashes().as_flattened());
    names.iter().zip(places).for_each(|(name, place)| put_entry(&mut catalog, name, place));
    let entries = names.len() as u64;
    let summary = Summary { kind: Kind::Files, message_size, entries, merkle_root: [0; 32] };
    Ok(PackedFiles { catalog: writer.finish(summary, catalog)?, skipped, links_outside })
}

/// Appends one file, ending each message that lies before the bytes being copied.
fn copy(
    path: &Path,
    place: Place,
    message_size: u64,
    writer: &mut Writer,
    progress: &dyn Fn(u64),
) -> Result<(), Error> {
    let mut file = File::open(path).map_err(Error::reading(path))?;
    let mut copied = 0;
    while copied < place.size {
        let at = place.offset + copied;
        if writer.hashes().len() < place.message.0 + (at / message_size) as usize {
            writer.end_message(message_size);
        }
        let room = writer.room((place.size - copied).min(message_size - at % message_size))?;
        let len = room.len();
        file.read_exact(room).map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => Error::Changed(path.into()),
            _ => Error::Read { path: path.into(), cause },
        })?;
        writer.advance(len);
        copied += len as u64;
        progress(writer.position());
    }
    match file.read(&mut [0]).map_err(Error::reading(path))? {
        0 => Ok(()),
        _ => Err(Error::Changed(path.into())),
    }
}
