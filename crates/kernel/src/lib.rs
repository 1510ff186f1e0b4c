//! Sums of byte slices over GF(2) and GF(2^8), with the SIMD path chosen at run time, and
//! buffers to hold them.
//!
//! A source may be shorter than the destination: it then counts as padded with zeros. That is how
//! the padding of a message, which is never stored, enters a sum.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.
#![allow(unsafe_code)]

pub mod gf256;
mod pool;
mod portable;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(test)]
mod tests;

use std::{fmt, sync::OnceLock};

pub use pool::{Buffer, Pool};
use vector::{BATCH, Routine, Term};

/// One instruction set's routines. A value exists only for a set that this CPU has.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Path);

impl Kernel {
    /// The fastest kernel that this CPU runs.
    pub fn best() -> Self {
        static BEST: OnceLock<Kernel> = OnceLock::new();
        *BEST.get_or_init(|| Self::available().next().unwrap_or(Self(&portable::PATH)))
    }

    /// Every kernel that this CPU runs, fastest first.
    fn available() -> impl Iterator<Item = Self> {
        PATHS.iter().copied().filter(|path| (path.detect)()).map(Self)
    }

    /// The name of the instruction set, such as `avx2`.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// Sets `sum` to the XOR of `sources`.
    #[inline]
    pub fn xor_sum<'a>(self, sum: &mut [u8], sources: impl IntoIterator<Item = &'a [u8]>) {
        // Less than one register: a batch and a call would cost more than the sum.
        if sum.len() < 16 {
            let word = |bytes: &[u8]| {
                bytes.iter().take(sum.len()).rfold(0, |word, &byte| word << 8 | u128::from(byte))
            };
            let total = sources.into_iter().fold(0, |total, bytes| total ^ word(bytes));
            return sum.iter_mut().zip(total.to_le_bytes()).for_each(|(to, byte)| *to = byte);
        }
        run(self.0.xor, sum, sources.into_iter().map(|bytes| (1, bytes)), false);
    }

    /// XORs `sources` into `sum`.
    pub fn xor_add<'a>(self, sum: &mut [u8], sources: impl IntoIterator<Item = &'a [u8]>) {
        run(self.0.xor, sum, sources.into_iter().map(|bytes| (1, bytes)), true);
    }

    /// Sets `sum` to the sum of `terms`, each a GF(2^8) coefficient and the bytes it multiplies.
    pub fn mul_sum<'a>(self, sum: &mut [u8], terms: impl IntoIterator<Item = (u8, &'a [u8])>) {
        run(self.0.mul, sum, terms.into_iter(), false);
    }

    /// Adds `terms`, each a GF(2^8) coefficient and the bytes it multiplies, to `sum`.
    pub fn mul_add<'a>(self, sum: &mut [u8], terms: impl IntoIterator<Item = (u8, &'a [u8])>) {
        run(self.0.mul, sum, terms.into_iter(), true);
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Asks the CPU to start loading `bytes` into its caches.
#[inline]
pub fn prefetch(bytes: &[u8]) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(bytes);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = bytes;
}

struct Path {
    name: &'static str,
    detect: fn() -> bool,
    xor: Routine,
    mul: Routine,
}

static PATHS: &[&Path] = &[
    #[cfg(target_arch = "x86_64")]
    &x86::AVX512_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX512,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2,
    &portable::PATH,
];

/// Feeds `terms` to `routine` a batch at a time. `routine` must come from a [`Kernel`].
#[inline]
fn run<'a>(
    routine: Routine,
    sum: &mut [u8],
    terms: impl Iterator<Item = Term<'a>>,
    mut keep: bool,
) {
    let mut batch: [Term<'a>; BATCH] = [(0, &[]); BATCH];
    let mut filled = 0;
    let mut flush = |batch: &[Term<'a>], keep: bool| {
        // SAFETY: a `Kernel` wraps a path only after its `detect` has found the instructions.
        unsafe { routine(sum, batch, keep) };
    };
    for term in terms.filter(|(_, bytes)| !bytes.is_empty()) {
        batch[filled] = term;
        filled += 1;
        if filled == BATCH {
            flush(&batch, keep);
            (filled, keep) = (0, true);
        }
    }
    if filled > 0 || !keep {
        flush(&batch[..filled], keep);
    }
}
