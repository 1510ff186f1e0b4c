use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use abpir_format::{
    Catalog, Header,
    layout::{DATA_START, Hash, MAGIC, Summary},
};

use crate::{
    Error, Staged,
    padding::zeros,
    system::{self, folder_of},
};

/// Bytes are written in whole huge pages of the file. Where the file system allows, they are then
/// cached as such, and a server's reads far apart cost less.
pub const BUFFER_BYTES: usize = 2 << 20;

/// They are hashed in pieces of this size, which are still in cache.
const HASHED_BYTES: usize = 256 << 10;

/// Writes messages one after the other, then the rest of a store around them.
pub(crate) struct Writer {
    path: PathBuf,
    staged: Staged,
    buffer: Vec<u8>,
    /// How much of the buffer is filled, and how much of that is hashed.
    filled: usize,
    hashed: usize,
    /// The data bytes before the buffer.
    flushed: u64,
    hasher: blake3::Hasher,
    ends: Vec<u64>,
    hashes: Vec<Hash>,
}

impl Writer {
    /// Prepares to replace `path`, which must be a store if it is anything.
    pub(crate) fn new(path: &Path) -> Result<Self, Error> {
        if let Ok(found) = fs::metadata(path) {
            let mut start = Vec::new();
            let read = |file: File| file.take(MAGIC.len() as u64).read_to_end(&mut start);
            if !(found.is_file()
                && File::open(path).and_then(read).is_ok()
                && MAGIC.starts_with(&start))
            {
                return Err(Error::WouldOverwrite(path.into()));
            }
        }
        fs::create_dir_all(folder_of(path)).map_err(Error::writing(path))?;
        Ok(Self {
            path: path.into(),
            staged: Staged::beside(path).map_err(Error::writing(path))?,
            buffer: vec![0; BUFFER_BYTES],
            filled: 0,
            hashed: 0,
            flushed: 0,
            hasher: blake3::Hasher::new(),
            ends: Vec::new(),
            hashes: Vec::new(),
        })
    }

    /// The data bytes so far.
    pub(crate) fn position(&self) -> u64 {
        self.flushed + self.filled as u64
    }

    /// Those of the current message.
    pub(crate) fn message_len(&self) -> u64 {
        self.position() - self.ends.last().unwrap_or(&0)
    }

    /// The hashes of the finished messages.
    pub(crate) fn hashes(&self) -> &[Hash] {
        &self.hashes
    }

    /// Room for up to `most` more bytes of the current message; [`advance`](Self::advance) keeps them.
    pub(crate) fn room(&mut self, most: u64) -> Result<&mut [u8], Error> {
        let into_page = ((DATA_START + self.position()) % BUFFER_BYTES as u64) as usize;
        if into_page == 0 {
            self.flush()?;
        }
        let len = most.min((BUFFER_BYTES - into_page).min(HASHED_BYTES) as u64) as usize;
        Ok(&mut self.buffer[self.filled..][..len])
    }

    pub(crate) fn advance(&mut self, len: usize) {
        self.filled += len;
        if self.filled - self.hashed >= HASHED_BYTES {
            self.hash_buffer();
        }
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        while !bytes.is_empty() {
            let room = self.room(bytes.len() as u64)?;
            let len = room.len();
            room.copy_from_slice(&bytes[..len]);
            bytes = &bytes[len..];
            self.advance(len);
        }
        Ok(())
    }

    /// Starts a message with a gap that its hash leaves out, for [`fill_gap`](Self::fill_gap).
    pub(crate) fn leave_gap(&mut self, len: usize) -> Result<(), Error> {
        zeros(len as u64).try_for_each(|piece| self.write(piece))?;
        self.hashed = self.filled;
        self.hasher.reset();
        Ok(())
    }

    pub(crate) fn fill_gap(&mut self, message: usize, bytes: &[u8]) -> Result<(), Error> {
        self.flush()?;
        self.write_at(
            bytes,
            DATA_START + message.checked_sub(1).map_or(0, |before| self.ends[before]),
        )
    }

    /// Ends the current message. Its padding up to `message_size` is hashed, and not stored.
    pub(crate) fn end_message(&mut self, message_size: u64) {
        self.hash_buffer();
        for piece in zeros(message_size - self.message_len()) {
            self.hasher.update(piece);
        }
        self.hashes.push(self.hasher.finalize().into());
        self.hasher.reset();
        self.ends.push(self.position());
    }

    /// Completes the store, makes it durable and gives it its name.
    pub(crate) fn finish(mut self, summary: Summary, catalog: Vec<u8>) -> Result<Catalog, Error> {
        self.flush()?;
        let header = Header::new(summary, self.ends.len(), self.flushed, &catalog);
        let ends: Vec<u8> = self.ends.iter().flat_map(|end| end.to_le_bytes()).collect();
        self.write_at(&ends, DATA_START + header.data_len())?;
        self.write_at(&catalog, header.file_len() - header.catalog_len())?;
        self.write_at(&header.page(), 0)?;

        let Self { path, staged, .. } = self;
        let catalog = Catalog::parse(header, catalog)
            .map_err(|cause| Error::Format { path: path.clone(), cause })?;
        let publish = || -> io::Result<()> {
            staged.file().sync_all()?;
            staged.publish(&path, true)?;
            system::sync_folder(folder_of(&path))
        };
        publish().map_err(Error::writing(&path))?;
        Ok(catalog)
    }

    fn hash_buffer(&mut self) {
        self.hasher.update(&self.buffer[self.hashed..self.filled]);
        self.hashed = self.filled;
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.hash_buffer();
        self.write_at(&self.buffer[..self.filled], DATA_START + self.flushed)?;
        (self.flushed, self.filled, self.hashed) = (self.position(), 0, 0);
        Ok(())
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<(), Error> {
        system::write_all_at(self.staged.file(), bytes, offset).map_err(Error::writing(&self.path))
    }
}
