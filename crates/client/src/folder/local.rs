//! Reading the files that a folder has already.

use std::{
    fs::{self, File},
    io::{Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::{Arc, Weak},
    time::SystemTime,
};

use abpir_protocol::{LocalFiles, Stamp};

use super::names::Rules;

pub(crate) struct LocalFolder {
    path: PathBuf,
    /// It lives as long as the call does, which threads that read and decode may outlast.
    caller: Weak<()>,
}

impl LocalFolder {
    pub(crate) fn new(path: &Path, caller: &Arc<()>) -> Self {
        Self { path: path.into(), caller: Arc::downgrade(caller) }
    }
}

/// The first link on the way from `folder` to the file `name`. Through one, a store's names could
/// lead out of the folder, or two of them to one file.
pub(super) fn link_above(folder: &Path, name: &str) -> Option<PathBuf> {
    let above = name.match_indices('/').map(|(end, _)| folder.join(&name[..end]));
    let existing = above.map_while(|path| Some((path.symlink_metadata().ok()?, path)));
    existing.filter(|(found, _)| found.is_symlink()).map(|(_, path)| path).next()
}

impl LocalFiles for LocalFolder {
    fn is_abandoned(&self) -> bool {
        self.caller.strong_count() == 0
    }

    /// A name that would lead out of the folder or to a device is not looked up.
    fn stamp(&self, name: &str) -> Option<Stamp> {
        if Rules::HERE.objection(name).is_some() || link_above(&self.path, name).is_some() {
            return None;
        }
        let found = self.path.join(name).symlink_metadata().ok().filter(fs::Metadata::is_file)?;
        let age = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).ok();
        let modified = found.modified().ok().and_then(age).unwrap_or_default();
        Some(Stamp { len: found.len(), modified: modified.as_nanos() as u64 })
    }

    fn read(&self, name: &str, offset: u64, bytes: &mut [u8]) -> bool {
        let read = |mut file: File| {
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(bytes)
        };
        File::open(self.path.join(name)).and_then(read).is_ok()
    }
}
