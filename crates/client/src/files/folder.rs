use std::{
    fs,
    io::{self, BufReader},
    mem,
    ops::Range,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use abpir_store::Staged;

use super::Item;
use crate::{error::Cause, opaque_debug, retrieve::Retrieved, spool::Spool};

/// Where [`Client::save`](crate::Client::save) writes. It is created if need be.
#[derive(Clone)]
#[must_use]
pub struct Folder {
    path: PathBuf,
    overwrite: bool,
}

impl Folder {
    /// The folder at `path`. No file in it is replaced.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), overwrite: false }
    }

    /// Allows a fetched file to replace one of the same name.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// The folder or the nearest one above it that exists, once it has proved writable.
    pub(super) fn spool_folder(&self) -> Result<PathBuf, Cause> {
        writable_ancestor(&self.path).map(Path::to_owned)
    }

    /// Whether every file could be written, so that no query is sent in vain.
    pub(super) fn check(&self, items: &[Item]) -> Result<(), Cause> {
        for item in items {
            let path = self.path.join(&item.name);
            writable_ancestor(path.parent().unwrap_or(&self.path))?;
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_dir() => return Err(Cause::InTheWay(path)),
                Ok(_) if !self.overwrite => return Err(Cause::Exists(path)),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                    return Err(Cause::Io { path, cause });
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Cuts the files out of the spool.
    pub(super) fn write(&self, items: &[Item], retrieved: Retrieved) -> Result<(), Cause> {
        let mut jobs: Vec<_> =
            items.iter().map(|item| (item, retrieved.range(item.place))).collect();
        let mut spool = retrieved.spool;
        // From the back, so that a file takes its spool file only when the rest has been read.
        jobs.sort_by_key(|(_, range)| range.start);
        let furthest =
            jobs.iter().scan(0, |end, (_, range)| Some(mem::replace(end, range.end.max(*end))));
        let furthest_before: Vec<u64> = furthest.collect();
        for ((item, range), furthest) in jobs.iter().zip(furthest_before).rev() {
            let path = self.path.join(&item.name);
            let staged = stage(&mut spool, range, furthest <= range.start, &path);
            staged.and_then(|staged| staged.publish(&path, self.overwrite)).map_err(|cause| {
                match cause.kind() {
                    io::ErrorKind::AlreadyExists => Cause::Exists(path),
                    _ => Cause::Io { path, cause },
                }
            })?;
        }
        Ok(())
    }
}

opaque_debug!(Folder);

/// The bytes in `range` as a file beside `path`: the spool's own if that saves a copy.
fn stage(spool: &mut Spool, range: &Range<u64>, may_take: bool, path: &Path) -> io::Result<Staged> {
    let folder = or_current(path.parent().unwrap_or(path));
    fs::create_dir_all(folder)?;
    let device = |folder: &Path| fs::metadata(folder).map(|found| found.dev());
    if may_take
        && device(folder)? == device(spool.folder())?
        && let Some(staged) = spool.take(range)?
    {
        return Ok(staged);
    }
    let staged = Staged::new(folder)?;
    let buffer = (range.end - range.start).clamp(1, 1 << 20) as usize;
    io::copy(
        &mut BufReader::with_capacity(buffer, spool.reader(range.clone())),
        &mut staged.file(),
    )?;
    Ok(staged)
}

fn writable_ancestor(folder: &Path) -> Result<&Path, Cause> {
    let existing = folder.ancestors().map(or_current).find(|path| path.symlink_metadata().is_ok());
    let existing = existing.unwrap_or(folder);
    if !existing.is_dir() {
        return Err(Cause::InTheWay(existing.into()));
    }
    let access = rustix::fs::access(existing, rustix::fs::Access::WRITE_OK);
    access.map(|()| existing).map_err(|errno| Cause::io(existing)(errno.into()))
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}
