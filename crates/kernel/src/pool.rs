//! Buffers for stripes. Fresh memory costs a page fault for every 4 KiB, which takes longer than
//! summing into it. So a buffer is used again, and a large one asks for huge pages.

use std::{
    fmt, mem,
    ops::{Deref, DerefMut},
    sync::{Arc, Mutex, PoisonError, Weak},
};

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// The spare buffers of one fetch. It never holds more than were in use at once.
#[derive(Default)]
pub struct Pool(Arc<Spares>);

/// Bytes that go back to their [`Pool`] when dropped.
pub struct Buffer {
    memory: Memory,
    len: usize,
    home: Weak<Spares>,
}

type Spares = Mutex<Vec<Memory>>;

enum Memory {
    Heap(Vec<u8>),
    Mapped(MmapMut),
}

impl Pool {
    /// `len` bytes, which hold zeros or whatever an earlier buffer of this pool held.
    pub fn take(&self, len: usize) -> Buffer {
        let spare = self.0.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let spare = spare.filter(|memory| memory.bytes().len() >= len);
        let memory = spare.unwrap_or_else(|| Memory::new(len));
        Buffer { memory, len, home: Arc::downgrade(&self.0) }
    }
}

impl Memory {
    fn new(len: usize) -> Self {
        // Linux aligns a map to huge pages only if its length is a multiple of one.
        let map = (len >= HUGE_PAGE).then(|| MmapMut::map_anon(len.next_multiple_of(HUGE_PAGE)));
        let Some(Ok(map)) = map else { return Self::Heap(vec![0; len]) };
        // The tail keeps small pages, so no memory is wasted. A refusal costs only speed.
        #[cfg(target_os = "linux")]
        {
            let tail = len - len % HUGE_PAGE;
            let _ = map.advise_range(memmap2::Advice::HugePage, 0, tail);
            let _ = map.advise_range(memmap2::Advice::NoHugePage, tail, map.len() - tail);
        }
        Self::Mapped(map)
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(bytes) => bytes,
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory.bytes()[..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        match &mut self.memory {
            Memory::Heap(bytes) => &mut bytes[..self.len],
            Memory::Mapped(bytes) => &mut bytes[..self.len],
        }
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(home) = self.home.upgrade() {
            let memory = mem::replace(&mut self.memory, Memory::Heap(Vec::new()));
            home.lock().unwrap_or_else(PoisonError::into_inner).push(memory);
        }
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_used_again_only_once_dropped_and_only_by_its_own_pool() {
        for len in [1, HUGE_PAGE - 1, HUGE_PAGE, 2 * HUGE_PAGE + 1] {
            let pool = Pool::default();
            let mut first = pool.take(len);
            first.fill(7);
            assert!(*pool.take(len) == vec![0; len]);
            drop(first);
            assert!(*Pool::default().take(len) == vec![0; len]);
            assert!(*pool.take(len - 1) == vec![7; len - 1]);
            assert!(*pool.take(len + HUGE_PAGE) == vec![0; len + HUGE_PAGE]);
        }
    }
}
