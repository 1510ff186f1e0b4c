//! What Unix and Windows do differently with files. Each gives the same functions.

use std::path::Path;

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// The bytes that may still be written in `folder`. Some file systems state no size at all.
pub fn free_space(folder: &std::path::Path) -> u64 {
    let space = fs4::statvfs(folder).ok().filter(|space| space.total_space() > 0);
    space.map_or(u64::MAX, |space| space.available_space())
}

/// Why a symbolic link cannot be followed.
pub(crate) enum BadLink {
    Loop,
    Broken,
}

/// The folder that `path` is in, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
