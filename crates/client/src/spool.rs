//! Where decoded messages wait, wanted or not, until the connections are closed.

use std::{
    io::{self, Read},
    ops::Range,
    path::{Path, PathBuf},
};

use abpir_store::{Staged, system};

use crate::error::Cause;

/// A spool up to this size stays in memory.
const MEMORY_BYTES: u64 = 4 << 20;

/// Up to so many messages get a file each, so that one can become an output file without a copy.
const MAX_FILES: usize = 64;

/// The slots of a plan, one after the other. Its form depends on their number and size alone
/// (rule 8).
pub(crate) struct Spool {
    folder: PathBuf,
    storage: Storage,
}

enum Storage {
    Memory(Vec<u8>),
    /// Files of `file_size` bytes each; `None` once one has been taken.
    Disk {
        files: Vec<Option<Staged>>,
        file_size: u64,
    },
}

impl Spool {
    /// A spool with no slots, whose files will be in `folder`.
    pub(crate) fn empty(folder: &Path) -> Self {
        Self { folder: folder.into(), storage: Storage::Memory(Vec::new()) }
    }

    /// Drops all that it holds, and makes room for `slots` messages.
    pub(crate) fn reset(&mut self, slots: usize, message_size: u64) -> Result<(), Cause> {
        self.storage = Storage::Memory(Vec::new());
        let (folder, needed) = (&self.folder, message_size.saturating_mul(slots as u64));
        self.storage = if needed <= MEMORY_BYTES {
            Storage::Memory(vec![0; needed as usize])
        } else {
            let free = system::free_space(folder);
            if needed > free {
                return Err(Cause::NoSpace { path: folder.into(), needed, free });
            }
            let (count, file_size) =
                if slots <= MAX_FILES { (slots, message_size) } else { (1, needed) };
            let files =
                (0..count).map(|_| Staged::new(folder).map(Some)).collect::<io::Result<_>>();
            Storage::Disk { files: files.map_err(Cause::io(folder))?, file_size }
        };
        Ok(())
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Writes bytes that lie within one slot.
    pub(crate) fn write(&mut self, at: u64, bytes: &[u8]) -> io::Result<()> {
        match &mut self.storage {
            Storage::Memory(memory) => {
                memory[at as usize..][..bytes.len()].copy_from_slice(bytes);
                Ok(())
            }
            Storage::Disk { files, file_size } => {
                system::write_all_at(file(files, at / *file_size)?, bytes, at % *file_size)
            }
        }
    }

    pub(crate) fn reader(&self, range: Range<u64>) -> impl Read + use<'_> {
        Section { storage: &self.storage, range }
    }

    /// If `range` is the start of one of the spool's files, takes that file out, cut to the range.
    pub(crate) fn take(&mut self, range: &Range<u64>) -> io::Result<Option<Staged>> {
        let Storage::Disk { files, file_size } = &mut self.storage else { return Ok(None) };
        let len = range.end - range.start;
        let fits = range.start.is_multiple_of(*file_size) && (1..=*file_size).contains(&len);
        let taken = fits.then(|| files[(range.start / *file_size) as usize].take()).flatten();
        taken.iter().try_for_each(|staged| staged.file().set_len(len))?;
        Ok(taken)
    }
}

fn file(files: &[Option<Staged>], index: u64) -> io::Result<&std::fs::File> {
    files[index as usize].as_ref().map(Staged::file).ok_or(io::ErrorKind::NotFound.into())
}

struct Section<'a> {
    storage: &'a Storage,
    range: Range<u64>,
}

impl Read for Section<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Range { start, end } = self.range;
        let len = (end - start).min(buffer.len() as u64) as usize;
        let read = match self.storage {
            _ if len == 0 => 0,
            Storage::Memory(memory) => (&memory[start as usize..]).read(&mut buffer[..len])?,
            Storage::Disk { files, file_size } => {
                let file = file(files, start / file_size)?;
                system::read_at(file, &mut buffer[..len], start % file_size)?
            }
        };
        self.range.start += read as u64;
        Ok(read)
    }
}
