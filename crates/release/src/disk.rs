//! Writing files so that a crash leaves each whole or absent, and finding and removing them.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::Path,
    str::FromStr,
};

use abpir_format::{Digest, Release};
use abpir_store::{Staged, system};

use crate::{Error, names::Pattern};

pub(crate) fn create_folders(root: &Path, patterns: &[Pattern]) -> Result<(), Error> {
    for folder in patterns.iter().map(|pattern| root.join(pattern.folder)) {
        fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
    }
    system::sync_folder(root).map_err(Error::writing(root))
}

/// Holds `file` until it is closed, or its process ends in any way.
pub(crate) fn lock(file: &File, path: &Path) -> Result<(), Error> {
    file.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => Error::InUse(path.into()),
        TryLockError::Error(cause) => Error::writing(path)(cause),
    })
}

/// Locks `root` against other processes, by a file in the folder of `pattern`.
pub(crate) fn lock_folder(root: &Path, pattern: Pattern) -> Result<File, Error> {
    let path = root.join(pattern.folder).join("lock");
    let file = File::create(&path).map_err(Error::writing(&path))?;
    lock(&file, root).map(|()| file)
}

/// Gives a file its name, replacing any other, and makes both durable.
pub(crate) fn commit(staged: Staged, path: &Path) -> Result<(), Error> {
    let steps = || {
        staged.file().sync_all()?;
        staged.publish(path, true)?;
        sync_name(path)
    };
    steps().map_err(Error::writing(path))
}

pub(crate) fn sync_name(path: &Path) -> io::Result<()> {
    system::sync_folder(abpir_store::system::folder_of(path))
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let staged = Staged::beside(path).map_err(Error::writing(path))?;
    staged.file().write_all(bytes).map_err(Error::writing(path))?;
    commit(staged, path)
}

/// Reads no more than it takes to tell that something is too long for a statement.
pub(crate) fn read_statement(from: impl Read) -> io::Result<Vec<u8>> {
    let mut statement = Vec::new();
    from.take(Release::MOST_BYTES as u64 + 1).read_to_end(&mut statement)?;
    Ok(statement)
}

pub(crate) fn hash(bytes: impl Read) -> io::Result<Digest> {
    Ok((*blake3::Hasher::new().update_reader(bytes)?.finalize().as_bytes()).into())
}

/// The ids of the files of a pattern. Other files are not ours, and are never touched.
pub(crate) fn ids<T: FromStr + std::fmt::Display>(
    root: &Path,
    pattern: Pattern,
) -> Result<Vec<T>, Error> {
    let folder = root.join(pattern.folder);
    let entries = fs::read_dir(&folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let id = |entry: &fs::DirEntry| {
        let name = entry.file_name();
        let stem = name.to_str()?.strip_suffix(pattern.extension)?;
        stem.parse().ok().filter(|id: &T| id.to_string() == stem)
    };
    Ok(entries.map_err(Error::reading(&folder))?.iter().filter_map(id).collect())
}

/// Removes the files of a pattern that are not to be kept, and what a killed writer left there.
pub(crate) fn sweep<T: FromStr + std::fmt::Display>(
    root: &Path,
    pattern: Pattern,
    is_kept: impl Fn(&T) -> bool,
) -> Result<(), Error> {
    for id in ids(root, pattern)?.into_iter().filter(|id| !is_kept(id)) {
        let path = root.join(pattern.name(id));
        // Windows removes no store that a fetch still reads. The next sweep gets it.
        if let Err(cause) = fs::remove_file(&path)
            && cfg!(unix)
        {
            return Err(Error::writing(&path)(cause));
        }
    }
    Staged::remove_leftovers(&root.join(pattern.folder));
    Ok(())
}

pub(crate) fn check_space(folder: &Path, needed: u64) -> Result<(), Error> {
    match system::free_space(folder) {
        free if free < needed => Err(Error::NoSpace { path: folder.into(), needed, free }),
        _ => Ok(()),
    }
}
