//! A read-only memory map that survives its file being overwritten.
//!
//! Replacing a store by rename leaves a map of the old file alone. Writing into the file, as `cp`
//! does, changes the mapped bytes and may take some away. The read goes on, and [`Map::stamp`]
//! tells the reader to throw away what it computed.
#![allow(unsafe_code)]

/// Windows lets nobody shorten a file that is mapped, so it needs none.
#[cfg(unix)]
mod guard;

use std::{fs::File, io, time::SystemTime};

use memmap2::Mmap;

/// When a file was last written or touched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(SystemTime);

pub(crate) struct Map {
    file: File,
    pub(crate) first_stamp: Stamp,
    #[cfg(unix)]
    guard: &'static guard::Guard,
    bytes: Mmap,
}

impl Map {
    pub(crate) fn new(file: File) -> io::Result<Self> {
        let first_stamp = Stamp(file.metadata()?.modified()?);
        // SAFETY: another process may change these bytes under us, which no map can prevent. They
        // are only ever copied, hashed, added up or used as checked offsets, never trusted to stay
        // equal between two reads, so a change gives wrong sums and nothing worse. The guard
        // keeps every page readable, and `stamp` disowns those sums.
        let bytes = unsafe { Mmap::map(&file) }?;
        // A pass jumps about, which costs less on huge pages. A refusal costs only speed.
        #[cfg(target_os = "linux")]
        let _ = bytes.advise(memmap2::Advice::HugePage);
        Ok(Self {
            file,
            first_stamp,
            #[cfg(unix)]
            guard: guard::Guard::claim(bytes.as_ptr() as usize, bytes.len()),
            bytes,
        })
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// All that is read between two equal stamps comes from one state of the file. There is none
    /// if the map no longer shows the file, or the file has another length.
    pub(crate) fn stamp(&self) -> Option<Stamp> {
        let metadata = self.file.metadata().ok()?;
        let is_whole = metadata.len() == self.bytes.len() as u64;
        #[cfg(unix)]
        let is_whole = is_whole && !self.guard.has_faulted();
        metadata.modified().ok().filter(|_| is_whole).map(Stamp)
    }
}

#[cfg(unix)]
impl Drop for Map {
    fn drop(&mut self) {
        self.guard.release();
    }
}
