//! Writing files into messages, wherever their bytes come from.

use std::{
    io::{self, Read},
    path::{Path, PathBuf},
};

use abpir_format::{
    Catalog, Place,
    layout::{ENTRY_BYTES, Kind, MAX_CATALOG_BYTES, Summary, put_entry},
};
use abpir_planner::{MAX_MESSAGE_SIZE, MAX_MESSAGES};

use super::layout;
use crate::{Error, Progress, writer::Writer};

/// Writes a store of the files with these `names`, which ascend. For the position of one, `open`
/// gives its bytes and the path that an error should name.
pub(crate) fn write_files<R: Read>(
    names: &[impl AsRef<str>],
    sizes: &[u64],
    message_size: u64,
    open: impl Fn(usize) -> Result<(R, PathBuf), Error>,
    out: &Path,
    progress: Progress<'_>,
) -> Result<Catalog, Error> {
    if !(1..=MAX_MESSAGE_SIZE).contains(&message_size) {
        return Err(Error::OutOfRange("messages of 0 bytes or over 1 TiB; change --message-size"));
    }
    let (places, messages) = layout::place(sizes, message_size);
    let entry_bytes: usize = names.iter().map(|name| ENTRY_BYTES + name.as_ref().len()).sum();
    if messages > MAX_MESSAGES || (32 * messages + entry_bytes) as u64 > MAX_CATALOG_BYTES {
        return Err(Error::OutOfRange(
            "a catalog over 2 GiB; raise --message-size or pack fewer files",
        ));
    }

    let mut writer = Writer::new(out)?;
    let mut order: Vec<_> = places.iter().zip(0..).filter(|(place, _)| place.size > 0).collect();
    order.sort_unstable();
    let total = sizes.iter().sum();
    for (&place, position) in order {
        let (file, path) = open(position)?;
        copy((file, &path), place, message_size, &mut writer, &|done| progress(done, total))?;
    }
    writer.end_message(message_size);

    let mut catalog = Vec::with_capacity(32 * messages + entry_bytes);
    catalog.extend(writer.hashes().as_flattened());
    names
        .iter()
        .zip(places)
        .for_each(|(name, place)| put_entry(&mut catalog, name.as_ref(), place));
    let entries = names.len() as u64;
    let summary = Summary { kind: Kind::Files, message_size, entries, merkle_root: [0; 32] };
    writer.finish(summary, catalog)
}

/// Appends one file, ending each message that lies before the bytes being copied.
fn copy(
    (mut file, path): (impl Read, &Path),
    place: Place,
    message_size: u64,
    writer: &mut Writer,
    progress: &dyn Fn(u64),
) -> Result<(), Error> {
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
