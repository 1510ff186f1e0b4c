//! Catalogs on disk, each under its store's digest. The digest also checks them when they are read.

use std::{
    cmp::Reverse,
    fs::{self, DirBuilder},
    io::{self, Write},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use abpir_format::{Catalog, Digest, Header};
use abpir_store::Staged;

/// The most catalogs kept. The oldest go first.
const KEPT: usize = 16;

const EXTENSION: &str = ".catalog";

pub(crate) fn load(folder: &Path, header: Header) -> Option<Catalog> {
    let path = path(folder, &header);
    let plausible = fs::metadata(&path).ok()?.len() == header.catalog_len();
    Catalog::parse(header, plausible.then(|| fs::read(path).ok())??).ok()
}

pub(crate) fn store(folder: &Path, catalog: &Catalog) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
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
