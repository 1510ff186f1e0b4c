use std::{
    fs::{self, File},
    io,
    path::Path,
};

use tempfile::{TempDir, TempPath};

use crate::system::{self, folder_of};

/// A file that gets its name only when it is whole.
///
/// On Linux it has no name at all until then, so not even a killed process leaves it behind.
/// Elsewhere, and on file systems that cannot do that, it waits in a hidden folder that only its
/// owner can enter, and that is removed on drop.
#[derive(Debug)]
pub struct Staged {
    file: File,
    hideout: Option<TempDir>,
}

impl Staged {
    /// An empty file on the file system of `folder`.
    pub fn new(folder: &Path) -> io::Result<Self> {
        unnamed::create(folder)
            .map_or_else(|| Self::named(folder), |file| Ok(Self { file, hideout: None }))
    }

    /// An empty file in the folder that `path` is in.
    pub fn beside(path: &Path) -> io::Result<Self> {
        Self::new(folder_of(path))
    }

    /// The open file.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file its name in one step. Without `replace`, that fails if the name is taken.
    pub fn publish(self, path: &Path, replace: bool) -> io::Result<()> {
        let hideout = match self.hideout {
            Some(hideout) => hideout,
            None if !replace || fs::symlink_metadata(path).is_err() => {
                return unnamed::link(&self.file, path);
            }
            // Only a rename can replace a file, and that needs a name to start from.
            None => {
                let hideout = hideout(folder_of(path))?;
                unnamed::link(&self.file, &hideout.path().join(HIDDEN_NAME))?;
                hideout
            }
        };
        // Windows removes no folder while a file in it is open.
        drop(self.file);
        let name =
            TempPath::try_from_path(system::of_any_length(&hideout.path().join(HIDDEN_NAME))?)?;
        let path = system::of_any_length(path)?;
        Ok(if replace { name.persist(path) } else { name.persist_noclobber(path) }?)
    }

    /// Removes what killed processes have left in `folder`, where none may be writing now.
    pub fn remove_leftovers(folder: &Path) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry.file_name().as_encoded_bytes().starts_with(HIDEOUT_PREFIX.as_bytes()) {
                let _ = fs::remove_file(entry.path().join(HIDDEN_NAME));
                let _ = fs::remove_dir(entry.path());
            }
        }
    }

    fn named(folder: &Path) -> io::Result<Self> {
        let hideout = hideout(folder)?;
        Ok(Self {
            file: File::create_new(hideout.path().join(HIDDEN_NAME))?,
            hideout: Some(hideout),
        })
    }
}

const HIDEOUT_PREFIX: &str = ".abpir-";
const HIDDEN_NAME: &str = "part";

fn hideout(folder: &Path) -> io::Result<TempDir> {
    system::private_temporary_folder(HIDEOUT_PREFIX, folder)
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::{fs::File, io, os::fd::AsRawFd, path::Path};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&handle(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::{fs::File, io, path::Path};

    pub(super) fn create(_: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn both_kinds_publish_replace_and_leave_nothing_behind() {
        for new in [Staged::new, Staged::named] {
            let folder = TempDir::new().unwrap();
            let path = folder.path().join("file");
            let publish = |text: &str, replace| {
                let staged = new(folder.path()).unwrap();
                staged.file().write_all(text.as_bytes()).unwrap();
                (staged.publish(&path, replace).is_ok(), fs::read_to_string(&path).unwrap())
            };
            assert_eq!(publish("one", false), (true, "one".into()));
            assert_eq!(publish("two", false), (false, "one".into()));
            assert_eq!(publish("three", true), (true, "three".into()));
            drop(new(folder.path()));
            assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        }
    }
}
