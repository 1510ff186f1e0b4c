//! What Unix and Windows do differently with files. Each gives the same functions.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Why a symbolic link cannot be followed.
pub(crate) enum BadLink {
    Loop,
    Broken,
}
