use std::{
    fs,
    io::{self, BufReader},
    mem,
    ops::Range,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use abpir_protocol::{FetchError, Obstacles, Slots, opaque_debug};
use abpir_store::Staged;

use crate::{Error, Item, error::Cause, spool::Spool};

/// In a folder with more entries, an obstacle may show only after the transfer.
const MOST_ENTRIES_SURVEYED: usize = 1 << 16;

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
    pub(crate) fn spool_folder(&self) -> Result<PathBuf, Cause> {
        writable_ancestor(&self.path).map(Path::to_owned)
    }

    /// What stands in the way of files, so that few queries are sent in vain. It runs before any
    /// connection is open, when the names behind ids are not known: so it looks at the `likely`
    /// names, and at what is directly in the folder.
    pub(crate) fn obstacles<'a>(&self, likely: impl Iterator<Item = &'a str>) -> Obstacles {
        let mut obstacles = Obstacles::default();
        let Ok(entries) = fs::read_dir(or_current(&self.path)) else { return obstacles };
        for entry in entries.flatten().take(MOST_ENTRIES_SURVEYED) {
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else {
                continue;
            };
            if kind.is_file() {
                obstacles.folders.insert(name.clone());
            }
            if kind.is_dir() || !self.overwrite {
                obstacles.files.insert(name);
            }
        }
        obstacles.files.extend(likely.filter(|name| self.check(name).is_err()).map(String::from));
        obstacles
    }

    /// Says which path is at fault, if `error` is about one of the obstacles.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match &*error.0 {
            Cause::Fetch(FetchError::Blocked(name)) => {
                self.check(name).err().map_or(error, Error::from)
            }
            _ => error,
        }
    }

    /// Whether a file could be written under `name`.
    fn check(&self, name: &str) -> Result<(), Cause> {
        let path = self.path.join(name);
        writable_ancestor(path.parent().unwrap_or(&self.path))?;
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_dir() => Err(Cause::InTheWay(path)),
            Ok(_) if !self.overwrite => Err(Cause::Exists(path)),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Cause::Io { path, cause }),
            _ => Ok(()),
        }
    }

    /// Cuts the files out of the spool, unless something is in the way of one of them.
    pub(crate) fn write(
        &self,
        items: &[Item],
        mut spool: Spool,
        slots: &Slots,
    ) -> Result<(), Cause> {
        items.iter().try_for_each(|item| self.check(item.name()))?;
        let mut jobs: Vec<_> = items.iter().map(|item| (item, slots.range_of(item))).collect();
        // From the back, so that a file takes its spool file only when the rest has been read.
        jobs.sort_by_key(|(_, range)| range.start);
        let furthest =
            jobs.iter().scan(0, |end, (_, range)| Some(mem::replace(end, range.end.max(*end))));
        let furthest_before: Vec<u64> = furthest.collect();
        for ((item, range), furthest) in jobs.iter().zip(furthest_before).rev() {
            let path = self.path.join(item.name());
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
