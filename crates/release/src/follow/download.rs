//! Downloading a file whose size the publisher has signed.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom, Write},
    ops::Range,
    path::Path,
};

use abpir_store::BUFFER_BYTES;

use super::source::{Source, failed};
use crate::{Error, disk};

/// Completes `part` from the source's file `name`, and says how many bytes that took. What has come
/// stays for the next try, unless the source sends too much.
pub(super) fn download(source: &Source, name: &str, size: u64, part: &Path) -> Result<u64, Error> {
    let writing = Error::writing(part);
    let file = File::options().write(true).create(true).truncate(false).open(part);
    let mut file = file.map_err(&writing)?;
    let held = Some(file.metadata().map_err(&writing)?.len()).filter(|&len| len <= size);
    let held = held.unwrap_or(0);
    if held == size {
        return Ok(0);
    }
    disk::check_space(part, size - held)?;

    let (bytes, from) = source.open(name, held, None).map_err(failed(name))?;
    match append(bytes, name, (&mut file, part), from..size) {
        // A source that starts over each time makes no progress, so it gets the pause of a damaged one.
        Err(Error::Download { name, cause }) if from < held => {
            Err(Error::Damaged { name, why: format!("it cannot be resumed, and {cause}") })
        }
        appended => appended.map(|()| size - from),
    }
}

/// Writes the `bytes` of the source's file `name` to that `place` of a file, which they must fill
/// exactly and which then ends there.
pub(super) fn append(
    mut bytes: impl Read,
    name: &str,
    (file, path): (&mut File, &Path),
    place: Range<u64>,
) -> Result<(), Error> {
    let (writing, Range { start: mut position, end }) = (Error::writing(path), place);
    file.set_len(position).and_then(|()| file.seek(SeekFrom::Start(position))).map_err(&writing)?;
    let mut buffer = Vec::with_capacity(BUFFER_BYTES);
    loop {
        // Whole huge pages of the file, as the packer writes them.
        let room = BUFFER_BYTES as u64 - position % BUFFER_BYTES as u64;
        buffer.clear();
        let read = bytes.by_ref().take(room.min(end - position + 1)).read_to_end(&mut buffer);
        position += buffer.len() as u64;
        if position > end {
            fs::remove_file(path).map_err(&writing)?;
            let why = format!("it is longer than {end} bytes");
            return Err(Error::Damaged { name: name.into(), why });
        }
        file.write_all(&buffer).map_err(&writing)?;
        if read.map_err(failed(name))? == 0 {
            break;
        }
    }
    match position < end {
        true => Err(Error::Download { name: name.into(), cause: "it ends too early".into() }),
        false => Ok(()),
    }
}
