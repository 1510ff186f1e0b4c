//! Downloading a file whose size the publisher has signed.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom, Write},
    path::Path,
};

use super::source::{Source, failed};
use crate::{Error, disk};

const BUFFER_BYTES: usize = 2 << 20;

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

    let (mut bytes, from) = source.open(name, held).map_err(failed(name))?;
    file.set_len(from).and_then(|()| file.seek(SeekFrom::Start(from))).map_err(&writing)?;
    let (mut position, mut buffer) = (from, Vec::with_capacity(BUFFER_BYTES));
    loop {
        // Whole huge pages of the file, as the packer writes them.
        let room = BUFFER_BYTES as u64 - position % BUFFER_BYTES as u64;
        buffer.clear();
        let read = bytes.by_ref().take(room.min(size - position + 1)).read_to_end(&mut buffer);
        position += buffer.len() as u64;
        if position > size {
            fs::remove_file(part).map_err(&writing)?;
            let why = format!("it is longer than {size} bytes");
            return Err(Error::Damaged { name: name.into(), why });
        }
        file.write_all(&buffer).map_err(&writing)?;
        if read.map_err(failed(name))? == 0 {
            break;
        }
    }
    if position < size {
        return Err(Error::Download { name: name.into(), cause: "it ends too early".into() });
    }
    Ok(size - from)
}
