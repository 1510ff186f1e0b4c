mod condition;

use std::{
    fmt,
    fs::{self, File},
    ops::Range,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use abpir_format::{
    Catalog, FormatError, Header, Part, Shard,
    layout::{DATA_START, SHARD_MAGIC, require},
};
use abpir_planner::MessageIndex;
use rayon::prelude::*;

use self::condition::Checks;
pub use self::condition::Condition;
use crate::{Error, Progress, map::Map, padding::zeros};

/// An open store, or one shard of it. Its messages stay in the page cache, so it may be larger than
/// memory.
pub struct Store {
    pub(crate) path: PathBuf,
    map: Map,
    catalog: Catalog,
    /// `None` if the file holds the whole store.
    part: Option<Part>,
    /// What the file holds of the messages, and of their bytes.
    messages: Range<usize>,
    data: Range<u64>,
    checks: Checks,
}

impl Store {
    /// Opens a whole store, and checks all of it but the bytes of its messages.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let store = Self::open_either(path)?;
        if store.part.is_none() { Ok(store) } else { Err(Error::IsShard(path.into())) }
    }

    /// The same for a shard.
    pub fn open_shard(path: &Path) -> Result<Self, Error> {
        let store = Self::open_either(path)?;
        if store.part.is_some() { Ok(store) } else { Err(Error::IsWhole(path.into())) }
    }

    /// The same for whichever the file is.
    pub fn open_either(path: &Path) -> Result<Self, Error> {
        let malformed = |cause| Error::Format { path: path.into(), cause };
        if !fs::metadata(path).map_err(Error::reading(path))?.is_file() {
            return Err(malformed(FormatError::Foreign));
        }
        let map = File::open(path).and_then(Map::new).map_err(Error::reading(path))?;
        let (catalog, shard) = read_catalog(map.bytes()).map_err(malformed)?;
        let (part, messages, data) = match shard {
            Some(Shard { part, messages, data, .. }) => (Some(part), messages, data),
            None => (None, 0..catalog.header().messages(), 0..catalog.header().data_len()),
        };
        let checks = Checks::new(map.first_stamp);
        let store = Self { path: path.into(), map, catalog, part, messages, data, checks };
        store.check_ends().map_err(malformed)?;
        Ok(store)
    }

    /// Opens what must be that `part`, or else the whole, of the store with `header`, and verifies it.
    pub fn open_verified(path: &Path, header: &Header, part: Option<Part>) -> Result<Self, Error> {
        let store = Self::open_either(path)?;
        require(store.header() == header, "it has another digest than it should")
            .and(require(store.part == part, "it is another part of the store than it should be"))
            .map_err(|cause| Error::Format { path: path.into(), cause })?;
        store.verify(&|_, _| {})?;
        Ok(store)
    }

    /// Hashes every message, on all cores, and compares it with what the digest vouches for.
    pub fn verify(&self, progress: Progress<'_>) -> Result<(), Error> {
        let (header, done) = (self.header(), AtomicU64::new(0));
        let is_right = |(position, index): (usize, usize)| {
            let message = self.message(MessageIndex(position));
            let mut check = self.catalog.check(MessageIndex(index));
            for piece in message.chunks(16 << 20) {
                check.update(piece);
                progress(
                    done.fetch_add(piece.len() as u64, Relaxed),
                    self.data.end - self.data.start,
                );
            }
            zeros(header.message_size().saturating_sub(message.len() as u64))
                .for_each(|z| check.update(z));
            check.is_right()
        };
        let right = self.messages().into_par_iter().enumerate().all(is_right);
        require(right, "a message does not match its hash")
            .map_err(|cause| Error::Format { path: self.path.clone(), cause })
    }

    /// The whole file, as it is now.
    pub fn bytes(&self) -> &[u8] {
        self.map.bytes()
    }

    /// The store's header.
    pub fn header(&self) -> &Header {
        self.catalog.header()
    }

    /// The store's catalog.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Which shard it is, unless it is the whole store.
    pub fn part(&self) -> Option<Part> {
        self.part
    }

    /// The messages that it holds.
    pub fn messages(&self) -> Range<usize> {
        self.messages.clone()
    }

    /// The bytes of a message, without its padding. A shard numbers its own messages from 0.
    ///
    /// They count only if the store's [`condition`](Self::condition) is the same intact one before
    /// and after they are read.
    #[inline]
    pub fn message(&self, MessageIndex(index): MessageIndex) -> &[u8] {
        let (data, ends) = self.sections();
        let within_data = |&end| u64::from_le_bytes(end).wrapping_sub(self.data.start) as usize;
        let end = |index: usize| ends.get(index).map_or(0, within_data);
        data.get(index.checked_sub(1).map_or(0, end)..end(index)).unwrap_or_default()
    }

    /// What its file starts with.
    pub(crate) fn page(&self) -> Vec<u8> {
        let (header, messages, data) = (*self.header(), self.messages(), self.data.clone());
        self.part
            .map_or_else(|| header.page(), |part| Shard { header, part, messages, data }.page())
    }

    /// Whether the file holds this store, byte for byte. It reads all of it.
    pub(crate) fn is_in_file(&self) -> bool {
        self.map.bytes().ends_with(self.catalog.as_bytes())
            && self.check_ends().is_ok()
            && self.verify(&|_, _| {}).is_ok()
    }

    /// The data, and the end of each message within it.
    #[inline]
    fn sections(&self) -> (&[u8], &[[u8; 8]]) {
        let len = (self.data.end - self.data.start) as usize;
        let (data, rest) = self.map.bytes()[DATA_START as usize..].split_at(len);
        (data, &rest.as_chunks().0[..self.messages.len()])
    }

    fn check_ends(&self) -> Result<(), FormatError> {
        let header = self.header();
        let last = self.sections().1.iter().try_fold(self.data.start, |start, &end| {
            let end = u64::from_le_bytes(end);
            (end.checked_sub(start)? <= header.message_size()).then_some(end)
        });
        require(last == Some(self.data.end), "the messages do not tile the data")
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("header", self.header()).finish_non_exhaustive()
    }
}

fn read_catalog(file: &[u8]) -> Result<(Catalog, Option<Shard>), FormatError> {
    let shard = file.starts_with(SHARD_MAGIC).then(|| Shard::parse(file)).transpose()?;
    let (header, len) = match &shard {
        Some(shard) => (shard.header, shard.file_len()),
        None => read_header(file).map(|header| (header, header.file_len()))?,
    };
    if (file.len() as u64) < len {
        return Err(FormatError::Truncated);
    }
    require(file.len() as u64 == len, "bytes follow the catalog")?;
    let catalog = file[file.len() - header.catalog_len() as usize..].to_vec();
    Ok((Catalog::parse(header, catalog)?, shard))
}

fn read_header(file: &[u8]) -> Result<Header, FormatError> {
    let header = Header::parse(file)?;
    let page = file.get(..DATA_START as usize).ok_or(FormatError::Truncated)?;
    require(page == header.page(), "the header does not match its digest").map(|()| header)
}
