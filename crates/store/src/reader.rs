use std::{
    fmt,
    fs::{self, File},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use abpir_format::{
    Catalog, FormatError, Header,
    layout::{DATA_START, require},
};
use abpir_planner::MessageIndex;
use rayon::prelude::*;

use crate::{Error, Progress, condition::Checks, map::Map, padding::zeros};

/// An open store. Its messages stay in the page cache, so it may be larger than memory.
pub struct Store {
    path: PathBuf,
    pub(crate) map: Map,
    catalog: Catalog,
    pub(crate) checks: Checks,
}

impl Store {
    /// Opens a store and checks all of it but the bytes of its messages.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let malformed = |cause| Error::Format { path: path.into(), cause };
        if !fs::metadata(path).map_err(Error::reading(path))?.is_file() {
            return Err(malformed(FormatError::Foreign));
        }
        let map = File::open(path).and_then(Map::new).map_err(Error::reading(path))?;
        let catalog = read_catalog(map.bytes()).map_err(malformed)?;
        let store = Self { path: path.into(), checks: Checks::new(map.first_stamp), map, catalog };
        store.check_ends().map_err(malformed)?;
        Ok(store)
    }

    /// Opens a store that must have this `header`, and verifies all of it.
    pub fn open_verified(path: &Path, header: &Header) -> Result<Self, Error> {
        let store = Self::open(path)?;
        require(store.header() == header, "it has another digest than it should")
            .map_err(|cause| Error::Format { path: path.into(), cause })?;
        store.verify(&|_, _| {})?;
        Ok(store)
    }

    /// Hashes every message, on all cores, and compares it with what the digest vouches for.
    pub fn verify(&self, progress: Progress<'_>) -> Result<(), Error> {
        let (header, done) = (self.header(), AtomicU64::new(0));
        let is_right = |index: MessageIndex| {
            let (message, mut check) = (self.message(index), self.catalog.check(index));
            for piece in message.chunks(16 << 20) {
                check.update(piece);
                progress(done.fetch_add(piece.len() as u64, Relaxed), header.data_len());
            }
            zeros(header.message_size().saturating_sub(message.len() as u64))
                .for_each(|z| check.update(z));
            check.is_right()
        };
        let right = (0..header.messages()).into_par_iter().map(MessageIndex).all(is_right);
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

    /// The bytes of a message, without its padding. They count only if the store's
    /// [`condition`](Self::condition) is the same intact one before and after they are read.
    #[inline]
    pub fn message(&self, MessageIndex(index): MessageIndex) -> &[u8] {
        let (data, ends) = self.sections();
        let end = |index: usize| ends.get(index).map_or(0, |&end| u64::from_le_bytes(end) as usize);
        data.get(index.checked_sub(1).map_or(0, end)..end(index)).unwrap_or_default()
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
        let header = self.header();
        let (data, rest) =
            self.map.bytes()[DATA_START as usize..].split_at(header.data_len() as usize);
        (data, &rest.as_chunks().0[..header.messages()])
    }

    fn check_ends(&self) -> Result<(), FormatError> {
        let header = self.header();
        let last = self.sections().1.iter().try_fold(0, |start: u64, &end| {
            let end = u64::from_le_bytes(end);
            (end.checked_sub(start)? <= header.message_size()).then_some(end)
        });
        require(last == Some(header.data_len()), "the messages do not tile the data")
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("header", self.header()).finish_non_exhaustive()
    }
}

fn read_catalog(file: &[u8]) -> Result<Catalog, FormatError> {
    let header = Header::parse(file)?;
    let page = file.get(..DATA_START as usize).ok_or(FormatError::Truncated)?;
    require(page == header.page(), "the header does not match its digest")?;
    if (file.len() as u64) < header.file_len() {
        return Err(FormatError::Truncated);
    }
    require(file.len() as u64 == header.file_len(), "bytes follow the catalog")?;
    Catalog::parse(header, file[file.len() - header.catalog_len() as usize..].to_vec())
}
