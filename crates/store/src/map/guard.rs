//! Touching a mapped page past the new end of its file raises SIGBUS. The handler here then puts
//! zeros in place of the whole map, so that the read goes on.

use std::{
    mem, ptr,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

/// The addresses of one map. Guards form a list that only grows, so the handler needs no lock.
pub(super) struct Guard {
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

    pub(super) fn claim(start: usize, len: usize) -> &'static Self {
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

    /// Whether zeros have taken the place of the map.
    pub(super) fn has_faulted(&self) -> bool {
        self.faulted.load(SeqCst)
    }

    /// Must come before the map is unmapped and its addresses can be reused.
    pub(super) fn release(&self) {
        self.len.store(0, SeqCst);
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
