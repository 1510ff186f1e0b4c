use std::{
    fs::{self, File, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::Path,
};

use tempfile::{Builder, TempPath};

/// A file that gets its name only when it is whole.
///
/// On Linux it has no name at all until then, so not even a killed process leaves it behind.
/// Elsewhere, and on file systems that cannot do that, it is a hidden file that is removed on drop.
#[derive(Debug)]
pub struct Staged {
    file: File,
    name: Option<TempPath>,
}

impl Staged {
    /// An empty file on the file system of `folder`.
    pub fn new(folder: &Path) -> io::Result<Self> {
        if let Some(file) = unnamed::create(folder) {
            return Ok(Self { file, name: None });
        }
        let (file, name) =
            hidden().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?.into_parts();
        Ok(Self { file, name: Some(name) })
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
        let name = match self.name {
            Some(name) => name,
            None if !replace || fs::symlink_metadata(path).is_err() => {
                return unnamed::link(&self.file, path);
            }
            None => hidden()
                .make_in(folder_of(path), |at| unnamed::link(&self.file, at))?
                .into_temp_path(),
        };
        Ok(if replace { name.persist(path) } else { name.persist_noclobber(path) }?)
    }
}

fn hidden() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".abpir-").suffix(".part");
    builder
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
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
