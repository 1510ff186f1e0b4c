use std::{
    fs::{self, File, FileType},
    io::{self, Read},
    os::unix::fs::{FileTypeExt, MetadataExt},
    path::{Path, PathBuf},
};

use abpir_format::{
    Catalog, Place,
    layout::{ENTRY_BYTES, Kind, MAX_CATALOG_BYTES, Summary, is_safe, put_entry},
};
use abpir_planner::{MAX_MESSAGE_SIZE, MAX_MESSAGES};
use walkdir::WalkDir;

use super::layout;
use crate::{Error, Progress, writer::Writer};

/// What [`pack_files`] made.
#[derive(Debug)]
pub struct PackedFiles {
    /// The catalog of the new store.
    pub catalog: Catalog,
    /// What was left out, in name order.
    pub skipped: Vec<Skipped>,
}

/// Something in the folder that was not packed.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Skipped {
    /// Its path below the folder.
    pub path: PathBuf,
    /// What it is, such as "symbolic link".
    pub kind: &'static str,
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
    let Listing { names, sizes, skipped } = list(folder, out)?;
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
    Ok(PackedFiles { catalog: writer.finish(summary, catalog)?, skipped })
}

struct Listing {
    names: Vec<String>,
    sizes: Vec<u64>,
    skipped: Vec<Skipped>,
}

fn list(folder: &Path, out: &Path) -> Result<Listing, Error> {
    if !fs::metadata(folder).map_err(Error::reading(folder))?.is_dir() {
        return Err(Error::NotAFolder(folder.into()));
    }
    let identity = |metadata: &fs::Metadata| (metadata.dev(), metadata.ino());
    let old_store = fs::metadata(out).ok().map(|metadata| identity(&metadata));
    let unreadable = |error: walkdir::Error| Error::Read {
        path: error.path().unwrap_or(folder).into(),
        cause: error.into_io_error().unwrap_or_else(|| io::Error::other("a loop of folders")),
    };

    let (mut files, mut skipped) = (Vec::new(), Vec::new());
    for entry in WalkDir::new(folder).min_depth(1) {
        let entry = entry.map_err(unreadable)?;
        let path = entry.path().strip_prefix(folder).unwrap_or(entry.path());
        let metadata = fs::symlink_metadata(entry.path()).map_err(Error::reading(entry.path()))?;
        if metadata.is_dir() {
            continue;
        } else if !metadata.is_file() {
            skipped.push(Skipped { path: path.into(), kind: describe(metadata.file_type()) });
        } else if Some(identity(&metadata)) == old_store {
            skipped.push(Skipped { path: path.into(), kind: "the store itself" });
        } else {
            let name = path.to_str().filter(|name| is_safe(name));
            files.push((
                name.ok_or_else(|| Error::BadName(entry.path().into()))?.to_owned(),
                metadata.len(),
            ));
        }
    }
    files.sort_unstable();
    skipped.sort_unstable();
    let (names, sizes) = files.into_iter().unzip();
    Ok(Listing { names, sizes, skipped })
}

fn describe(kind: FileType) -> &'static str {
    match kind {
        _ if kind.is_symlink() => "symbolic link",
        _ if kind.is_socket() => "socket",
        _ if kind.is_fifo() => "named pipe",
        _ => "device",
    }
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
