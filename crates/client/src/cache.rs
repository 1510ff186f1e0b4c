//! Catalogs that were downloaded before. On disk each is under its store's digest, which also checks
//! it when it is read.

use std::{
    cmp::Reverse,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use abpir_format::{Catalog, Digest, FormatError, Header};
use abpir_store::{Staged, system};

use crate::lock;

/// The most catalogs kept. The oldest go first.
const KEPT: usize = 16;

const EXTENSION: &str = ".catalog";

pub(crate) struct Catalogs {
    folder: Option<PathBuf>,
    /// The one that was used last. Only a connected client has this, since a server that sees no
    /// download knows that the client came before.
    memory: Option<Mutex<Option<Arc<Catalog>>>>,
}

impl Catalogs {
    pub(crate) fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, memory: None }
    }

    pub(crate) fn with_memory(&self) -> Self {
        Self { folder: self.folder.clone(), memory: Some(Mutex::default()) }
    }

    pub(crate) fn load(&self, header: Header) -> Option<Arc<Catalog>> {
        let last = self.memory.as_ref().and_then(|memory| lock(memory).clone());
        let from_disk = || Some(self.remember(load(self.folder.as_ref()?, header)?));
        last.filter(|catalog| *catalog.header() == header).or_else(from_disk)
    }

    pub(crate) fn parse_and_keep(
        &self,
        header: Header,
        bytes: Vec<u8>,
    ) -> Result<Arc<Catalog>, FormatError> {
        let catalog = Catalog::parse(header, bytes)?;
        // A cache that cannot be written costs a download next time, and nothing else.
        let _ = self.folder.as_ref().map(|folder| store(folder, &catalog));
        Ok(self.remember(catalog))
    }

    fn remember(&self, catalog: Catalog) -> Arc<Catalog> {
        let catalog = Arc::new(catalog);
        if let Some(memory) = &self.memory {
            *lock(memory) = Some(catalog.clone());
        }
        catalog
    }
}

fn load(folder: &Path, header: Header) -> Option<Catalog> {
    let path = path(folder, &header);
    let plausible = fs::metadata(&path).ok()?.len() == header.catalog_len();
    Catalog::parse(header, plausible.then(|| fs::read(path).ok())??).ok()
}

fn store(folder: &Path, catalog: &Catalog) -> io::Result<()> {
    system::create_private_folders(folder)?;
    let staged = Staged::new(folder)?;
    staged.file().write_all(catalog.as_bytes())?;
    staged.publish(&path(folder, catalog.header()), true)?;

    let mut ours = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name();
        let digest =
            name.to_str().and_then(|name| name.strip_suffix(EXTENSION)?.parse::<Digest>().ok());
        if digest.is_some() {
            ours.push((Reverse(entry.metadata()?.modified()?), entry.path()));
        }
    }
    ours.sort_unstable();
    ours.into_iter().skip(KEPT).try_for_each(|(_, path)| fs::remove_file(path))
}

fn path(folder: &Path, header: &Header) -> PathBuf {
    folder.join(format!("{}{EXTENSION}", header.digest()))
}
