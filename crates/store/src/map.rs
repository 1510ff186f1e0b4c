//! A read-only memory map that survives its file being overwritten.
//!
//! Replacing a store by rename leaves a map of the old file alone. Writing into the file, as `cp`
//! does, changes the mapped bytes, and touching a page past its new end raises SIGBUS. A handler
//! then puts zeros in place of the whole map, so that the read goes on, and [`Map::stamp`]
//! tells the reader to throw away what it computed.
#![allow(unsafe_code)]

use std::{
    fs::File,
    io, mem, ptr,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    time::SystemTime,
};

use memmap2::Mmap;

/// When a file was last written or touched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(SystemTime);

pub(crate) struct Map {
    file: File,
    pub(crate) first_stamp: Stamp,
    guard: &'static Guard,
    bytes: Mmap,
}

impl Map {
    pub(crate) fn new(file: File) -> io::Result<Self> {
        let first_stamp = Stamp(file.metadata()?.modified()?);
        // SAFETY: another process may change these bytes under us, which no map can prevent. They
        // are only ever copied, hashed, added up or used as checked offsets, never trusted to stay
        // equal between two reads, so a change gives wrong sums and nothing worse. The handler
        // keeps every page readable, and `stamp` disowns those sums.
        let bytes = unsafe { Mmap::map(&file) }?;
        // A pass jumps about, which costs less on huge pages. A refusal costs only speed.
        #[cfg(target_os = "linux")]
        let _ = bytes.advise(memmap2::Advice::HugePage);
        let guard = Guard::claim(bytes.as_ptr() as usize, bytes.len());
        Ok(Self { file, first_stamp, guard, bytes })
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// All that is read between two equal stamps comes from one state of the file. There is none
    /// if the map no longer shows the file, or the file has another length.
    pub(crate) fn stamp(&self) -> Option<Stamp> {
        let metadata = self.file.metadata().ok()?;
        let is_whole =
            metadata.len() == self.bytes.len() as u64 && !self.guard.faulted.load(SeqCst);
        metadata.modified().ok().filter(|_| is_whole).map(Stamp)
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        // Before `bytes` is unmapped and its addresses can be reused.
        self.guard.len.store(0, SeqCst);
    }
}

/// The addresses of one map. Guards form a list that only grows, so the handler needs no lock.
struct Guard {
    start: AtomicUsize,
    /// Zero while the guard is free.
    len: AtomicUsize,
    faulted: AtomicBool,
    next: OnceLock<&'static Guard>,
}

static FIRST_GUARD: Guard = Guard::new();
static PREVIOUS_ACTION: OnceLock<libc::sigaction> = OnceLock::new();

impl Guard {
    const fn new() -> Self {
        let (start, len) = (AtomicUsize::new(0), AtomicUsize::new(0));
        Self { start, len, faulted: AtomicBool::new(false), next: OnceLock::new() }
    }

    fn claim(start: usize, len: usize) -> &'static Self {
        static CLAIMING: Mutex<()> = Mutex::new(());
        let _claiming = CLAIMING.lock().unwrap_or_else(PoisonError::into_inner);
        PREVIOUS_ACTION.get_or_init(install_handler);
        let mut guard = &FIRST_GUARD;
        while guard.len.load(SeqCst) != 0 {
            guard = guard.next.get_or_init(|| Box::leak(Box::new(Self::new())));
        }
        guard.faulted.store(false, SeqCst);
        guard.start.store(start, SeqCst);
        guard.len.store(len.max(1), SeqCst);
        guard
    }

    /// The start and length of the guarded map, if it holds `address`.
    fn around(&self, address: usize) -> Option<(usize, usize)> {
        let (start, len) = (self.start.load(SeqCst), self.len.load(SeqCst));
        // Reading `start` again shows that the guard did not pass to another map in between.
        (address.wrapping_sub(start) < len && start == self.start.load(SeqCst))
            .then_some((start, len))
    }
}

fn install_handler() -> libc::sigaction {
    // SAFETY: zeros are a valid `sigaction`, and the handler has the signature of SA_SIGINFO.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        previous
    }
}

/// Runs in signal context: it only reads atomics and makes system calls.
extern "C" fn on_bus_error(_: libc::c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to an SA_SIGINFO handler.
    let address = unsafe { (*info).si_addr() } as usize;
    for guard in std::iter::successors(Some(&FIRST_GUARD), |guard| guard.next.get().copied()) {
        let Some((start, len)) = guard.around(address) else { continue };
        guard.faulted.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the range is exactly one of our maps, which the faulting thread is borrowing and
        // so keeps alive. It stays readable throughout.
        if unsafe { libc::mmap(start as *mut _, len, libc::PROT_READ, flags, -1, 0) }
            != libc::MAP_FAILED
        {
            return;
        }
    }
    // Not ours: step aside. The instruction runs again and faults into the previous action.
    if let Some(previous) = PREVIOUS_ACTION.get() {
        // SAFETY: `previous` came from `sigaction` itself.
        unsafe { libc::sigaction(libc::SIGBUS, previous, ptr::null_mut()) };
    }
}
