//! New files and folders take their access rights from the folder that they are in. In a user's
//! profile those are private.

use std::{
    fs::{self, File, FileType, Metadata},
    io,
    os::windows::fs::FileExt,
    path::{Path, PathBuf},
};

use tempfile::{Builder, TempDir};

use super::BadLink;

const ERROR_CANT_RESOLVE_FILENAME: i32 = 1921;

/// Reads at `offset`. It may move the file's own position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

/// Writes at `offset`. It may move the file's own position.
pub fn write_all_at(file: &File, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.seek_write(bytes, offset)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            written => (bytes, offset) = (&bytes[written..], offset + written as u64),
        }
    }
    Ok(())
}

/// Creates a file, and fails if the name is taken.
pub fn create_private_file(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

/// Creates a folder and those above it, if need be.
pub fn create_private_folders(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path)
}

/// Fails if this process may not create files in `folder`. Only trying tells.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    tempfile::tempfile_in(folder).map(drop)
}

/// Whether a file can be renamed from the one folder into the other.
pub fn on_one_device(one: &Path, other: &Path) -> io::Result<bool> {
    // Two volumes may be mounted under one letter, so only the same folder is certain.
    Ok(fs::canonicalize(one)? == fs::canonicalize(other)?)
}

/// Does nothing: Windows has no such call for a folder.
pub fn sync_folder(_: &Path) -> io::Result<()> {
    Ok(())
}

/// The form of `path` that Windows takes beyond 260 characters. Its folder must exist.
pub(crate) fn of_any_length(path: &Path) -> io::Result<PathBuf> {
    let name = path.file_name().ok_or(io::ErrorKind::InvalidFilename)?;
    Ok(fs::canonicalize(super::folder_of(path))?.join(name))
}

pub(crate) fn private_temporary_folder(prefix: &str, parent: &Path) -> io::Result<TempDir> {
    Builder::new().prefix(prefix).tempdir_in(parent)
}

/// What all paths to one file share, hard links aside: the path with no link in it.
pub(crate) type Identity = PathBuf;

pub(crate) fn identity(path: &Path, _: &Metadata) -> io::Result<Identity> {
    fs::canonicalize(path)
}

/// What something is that is no file, folder or link.
pub(crate) fn special_kind(_: FileType) -> &'static str {
    "device"
}

pub(crate) fn bad_link(error: &io::Error) -> Option<BadLink> {
    match error.raw_os_error() {
        Some(ERROR_CANT_RESOLVE_FILENAME) => Some(BadLink::Loop),
        _ => (error.kind() == io::ErrorKind::NotFound).then_some(BadLink::Broken),
    }
}
