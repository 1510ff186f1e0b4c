//! Downloading one shard of a store, by ranges of its file.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    path::Path,
};

use abpir_format::{Header, Part, Shard};

use super::{
    download::append,
    source::{Source, failed},
};
use crate::{Error, disk};

/// Completes the file at `path` from the source's store `name`, and says how many bytes that took.
/// What has come stays for the next try. Nothing in it is verified yet.
pub(super) fn download_shard(
    source: &Source,
    name: &str,
    header: Header,
    part: Part,
    path: &Path,
) -> Result<u64, Error> {
    let read_number = |at: u64| {
        let mut number = [0; 8];
        source.open_range(name, at..at.saturating_add(8))?.read_exact(&mut number).map(|()| number)
    };
    let shard = Shard::locate(header, part, read_number).map_err(failed(name))?;
    shard.check().map_err(|why| Error::Damaged { name: name.into(), why: why.to_string() })?;

    let (mut file, held) = resume(&shard, path).map_err(Error::writing(path))?;
    disk::check_space(path, shard.file_len() - held)?;
    let mut end = shard.page().len() as u64;
    for section in shard.sections() {
        let start = end;
        end += section.end - section.start;
        let done = held.clamp(start, end) - start;
        if start + done < end {
            let bytes = source.open_range(name, section.start + done..section.end);
            append(bytes.map_err(failed(name))?, name, (&mut file, path), start + done..end)?;
        }
    }
    Ok(shard.file_len() - held)
}

/// The file with its first page at least, and its length. The start of another shard is dropped.
fn resume(shard: &Shard, path: &Path) -> std::io::Result<(File, u64)> {
    let mut file =
        File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    let (page, len) = (shard.page(), file.metadata()?.len());
    let mut start = vec![0; page.len()];
    if file.read_exact(&mut start).is_ok() && start == page && len <= shard.file_len() {
        return Ok((file, len));
    }
    file.set_len(0)?;
    file.rewind()?;
    file.write_all(&page)?;
    Ok((file, page.len() as u64))
}
