mod local;
mod names;
mod repair;
mod spelling;

use std::{
    fs,
    io::{self, BufReader},
    mem,
    ops::Range,
    path::{Path, PathBuf},
};

use abpir_protocol::{FetchError, Obstacles, Slots, opaque_debug};
use abpir_store::{Staged, system};

pub(crate) use self::local::LocalFolder;
use self::{names::Rules, spelling::Spelling};
use crate::{Error, Item, error::Cause, spool::Spool};

/// In a folder with more entries, an obstacle may show only after the transfer.
const MOST_ENTRIES_SURVEYED: usize = 1 << 16;

/// Where [`save`](crate::Client::save) and [`sync`](crate::Client::sync) write. It is created if need be.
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

    pub(crate) fn path(&self) -> &Path {
        &self.path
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
        if let Some(why) = Rules::HERE.objection(name) {
            return Err(Cause::BadName { name: name.into(), why });
        }
        let path = self.path.join(name);
        writable_ancestor(path.parent().unwrap_or(&self.path))?;
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_dir() => Err(Cause::InTheWay(path)),
            Ok(_) if !self.overwrite => Err(Cause::Exists(path)),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(Cause::Io { path, cause }),
            _ => Ok(()),
        }
    }

    /// Whether a file has this very name already. One that only passes for it, on a file system that
    /// ignores case for example, is another file of the store and is never replaced.
    fn replaces(&self, name: &str, spelling: &mut Spelling) -> Result<bool, Cause> {
        let path = self.path.join(name);
        match self.overwrite && path.symlink_metadata().is_ok() {
            true if !spelling.is_exact(name) => Err(Cause::Alias(path)),
            replaces => Ok(replaces),
        }
    }

    /// Cuts the files out of the spool, unless something is in the way of one of them.
    pub(crate) fn write(
        &self,
        items: &[Item],
        mut spool: Spool,
        slots: &Slots,
    ) -> Result<(), Cause> {
        if let Some(names) = Rules::HERE.clash(items.iter().map(Item::name)) {
            return Err(Cause::Clash(names.map(String::from)));
        }
        let mut spelling = Spelling::of(or_current(&self.path));
        let mut jobs = Vec::new();
        for item in items {
            self.check(item.name())?;
            jobs.push((item, slots.range_of(item), self.replaces(item.name(), &mut spelling)?));
        }
        // From the back, so that a file takes its spool file only when the rest has been read.
        jobs.sort_by_key(|(_, range, _)| range.start);
        let furthest =
            jobs.iter().scan(0, |end, (_, range, _)| Some(mem::replace(end, range.end.max(*end))));
        let furthest_before: Vec<u64> = furthest.collect();
        for ((item, range, replaces), furthest) in jobs.iter().zip(furthest_before).rev() {
            let path = self.path.join(item.name());
            let staged = stage(&mut spool, range, furthest <= range.start, &path);
            publish(staged.map_err(Cause::io(&path))?, path, *replaces)?;
        }
        Ok(())
    }
}

opaque_debug!(Folder);

/// The bytes in `range` as a file beside `path`: the spool's own if that saves a copy.
fn stage(spool: &mut Spool, range: &Range<u64>, may_take: bool, path: &Path) -> io::Result<Staged> {
    let folder = or_current(path.parent().unwrap_or(path));
    fs::create_dir_all(folder)?;
    if may_take
        && system::on_one_device(folder, spool.folder())?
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

fn publish(staged: Staged, path: PathBuf, replaces: bool) -> Result<(), Cause> {
    staged.publish(&path, replaces).map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => Cause::Alias(path),
        _ => Cause::Io { path, cause },
    })
}

fn writable_ancestor(folder: &Path) -> Result<&Path, Cause> {
    let existing = folder.ancestors().map(or_current).find(|path| path.symlink_metadata().is_ok());
    let existing = existing.unwrap_or(folder);
    if !existing.is_dir() {
        return Err(Cause::InTheWay(existing.into()));
    }
    system::check_writable(existing).map_err(Cause::io(existing))?;
    Ok(existing)
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}
