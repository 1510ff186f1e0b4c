//! The file of a secret key. Its second line names the last release that the key has signed, so
//! that a copy of the file knows too.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use abpir_format::{Digest, Release, SecretKey};
use abpir_store::system;
use rand::{TryRng, rngs::SysRng};

use crate::{Error, disk};

const SIGNED: &str = "signed";
const MOST_BYTES: u64 = 4096;

/// A key that no other process can publish with while this lasts.
pub(super) struct KeyFile {
    pub(super) path: PathBuf,
    pub(super) key: SecretKey,
    /// The version and the store that it last signed.
    pub(super) last: Option<(u64, Digest)>,
    file: File,
    is_writable: bool,
    /// Where its first line ends, without the line break.
    key_end: u64,
}

/// Writes a new secret key and its public half, unless either name is taken.
pub fn generate_key(secret: &Path, public: &Path) -> Result<(), Error> {
    if let Some(taken) = [secret, public].into_iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(Error::KeyExists(taken.into()));
    }
    let mut seed = [0; 32];
    SysRng.try_fill_bytes(&mut seed).map_err(Error::Random)?;
    let key = SecretKey::from_seed(seed);
    write_line(system::create_private_file(secret), secret, key.to_line())?;
    write_line(File::create_new(public), public, key.publisher().to_string())
        .inspect_err(|_| drop(fs::remove_file(secret)))
}

fn write_line(created: io::Result<File>, path: &Path, line: String) -> Result<(), Error> {
    let mut file = created.map_err(Error::writing(path))?;
    let written = file.write_all((line + "\n").as_bytes());
    let durable = written.and_then(|()| file.sync_all()).and_then(|()| disk::sync_name(path));
    durable.inspect_err(|_| drop(fs::remove_file(path))).map_err(Error::writing(path))
}

impl KeyFile {
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        if !fs::metadata(path).map_err(Error::reading(path))?.is_file() {
            return Err(Error::NotAKey(path.into()));
        }
        let writable = File::options().read(true).write(true).open(path);
        let is_writable = writable.is_ok();
        let file = writable.or_else(|_| File::open(path)).map_err(Error::reading(path))?;
        disk::lock(&file, path)?;
        let mut text = String::new();
        let is_text = (&file).take(MOST_BYTES).read_to_string(&mut text).is_ok();

        let (first, second) = text.split_once(['\r', '\n']).unwrap_or((&text, ""));
        let key = SecretKey::from_line(first).filter(|_| is_text);
        let (key, last) =
            key.zip(last_signed(second)).ok_or_else(|| Error::NotAKey(path.into()))?;
        Ok(Self { path: path.into(), key, last, file, is_writable, key_end: first.len() as u64 })
    }

    /// A key that cannot be written to may go on with its series, but not begin one.
    pub(super) fn check_notable(&self) -> Result<(), Error> {
        match self.is_writable || self.last.is_some() {
            true => Ok(()),
            false => Err(Error::Unpublishable(
                "the key's file must be writable for its first release, which is noted in it",
            )),
        }
    }

    /// The line has one length, so one small write replaces it, and the key itself is not touched.
    pub(super) fn note(&self, release: &Release) -> Result<(), Error> {
        if !self.is_writable {
            return Ok(());
        }
        let line = format!("\n{SIGNED} {:020} {}\n", release.version, release.header.digest());
        let written = system::write_all_at(&self.file, line.as_bytes(), self.key_end);
        written.and_then(|()| self.file.sync_all()).map_err(Error::writing(&self.path))
    }
}

/// `None` if the line is neither empty nor such a note.
fn last_signed(line: &str) -> Option<Option<(u64, Digest)>> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [] => Some(None),
        [SIGNED, version, digest] => Some(Some((version.parse().ok()?, digest.parse().ok()?))),
        _ => None,
    }
}
