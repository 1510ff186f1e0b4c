//! Sums of byte slices over GF(2) and GF(2^8), with the SIMD path chosen at run time, and
//! buffers to hold them.
//!
//! A source may be shorter than the destination: it then counts as padded with zeros. That is how
//! the padding of a message, which is never stored, enters a sum.
//!
//! Sources are read eight side by side, which is fastest when they are equally long. So the time of
//! a call depends on the lengths of its sources and on their order. It does not depend on any mask
//! or coefficient: a zero saves no work (SECURITY.md, rule 1).
//!
//! This crate is internal to abpir and makes no promise of a stable interface.
#![allow(unsafe_code)]

pub mod gf256;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
mod pool;
mod portable;
#[cfg(feature = "record")]
mod record;
mod scatter;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(test)]
mod tests;

use std::{fmt, sync::OnceLock};

pub use pool::{Buffer, Pool};
#[cfg(feature = "record")]
pub use record::{Step, record};
use scatter::{Placed, ScatterRoutine};
pub use vector::BATCH;
use vector::{Routine, Term};

/// The CPU finds its way through a longer source by itself.
const SHORT_SOURCE: usize = 1024;

/// Whether some bytes count in a sum, and those bytes. They are read either way.
pub type Masked<'a> = (bool, &'a [u8]);

/// What is done to a source before it is added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    /// Nothing.
    Xor,
    /// It is kept or zeroed.
    Mask,
    /// It is multiplied by a coefficient.
    Multiply,
}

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
        self.run(Operation::Xor, sum, sources.into_iter().map(|bytes| (u8::MAX, bytes)), false);
    }

    /// XORs `sources` into `sum`.
    #[inline]
    pub fn xor_add<'a>(self, sum: &mut [u8], sources: impl IntoIterator<Item = &'a [u8]>) {
        self.run(Operation::Xor, sum, sources.into_iter().map(|bytes| (u8::MAX, bytes)), true);
    }

    /// Sets `sum` to the XOR of those `sources` that count.
    #[inline]
    pub fn masked_sum<'a>(self, sum: &mut [u8], sources: impl IntoIterator<Item = Masked<'a>>) {
        self.run(Operation::Mask, sum, sources.into_iter().map(with_mask), false);
    }

    /// XORs those `sources` that count into `sum`.
    pub fn masked_add<'a>(self, sum: &mut [u8], sources: impl IntoIterator<Item = Masked<'a>>) {
        self.run(Operation::Mask, sum, sources.into_iter().map(with_mask), true);
    }

    /// XORs each source that counts into `sums`, from its own offset on. Offsets may repeat.
    ///
    /// # Panics
    ///
    /// If a source reaches past the end of `sums`.
    #[inline]
    pub fn scatter_add<'a>(
        self,
        sums: &mut [u8],
        sources: impl IntoIterator<Item = (usize, Masked<'a>)>,
    ) {
        // Each batch is added one turn late, while the first bytes of the next are on their way.
        let (mut batches, mut count) = ([[Placed::default(); BATCH]; 2], 0);
        for (at, source) in sources.into_iter().filter(|(_, (_, bytes))| !bytes.is_empty()) {
            let (mask, bytes) = with_mask(source);
            if bytes.len() <= SHORT_SOURCE {
                let ahead = bytes.len().min(256);
                prefetch(&bytes[..ahead]);
                prefetch(&sums[at..][..ahead]);
            }
            batches[count / BATCH % 2][count % BATCH] = Placed { at, mask, bytes };
            count += 1;
            if count % BATCH == 0 && count > BATCH {
                self.scatter_step(sums, &batches[count / BATCH % 2]);
            }
        }
        if count >= BATCH {
            self.scatter_step(sums, &batches[(count / BATCH + 1) % 2]);
        }
        self.scatter_step(sums, &batches[count / BATCH % 2][..count % BATCH]);
    }

    #[inline]
    fn scatter_step(self, sums: &mut [u8], batch: &[Placed<'_>]) {
        #[cfg(feature = "record")]
        record::note(Operation::Mask, sums.len(), batch.iter().map(|term| term.bytes));
        // SAFETY: a `Kernel` wraps a path only after its `detect` has found the instructions.
        unsafe { (self.0.scatter)(sums, batch) };
    }

    /// Sets `sum` to the sum of `terms`, each a GF(2^8) coefficient and the bytes it multiplies.
    pub fn mul_sum<'a>(self, sum: &mut [u8], terms: impl IntoIterator<Item = (u8, &'a [u8])>) {
        self.run(Operation::Multiply, sum, terms.into_iter(), false);
    }

    /// Adds `terms`, each a GF(2^8) coefficient and the bytes it multiplies, to `sum`.
    pub fn mul_add<'a>(self, sum: &mut [u8], terms: impl IntoIterator<Item = (u8, &'a [u8])>) {
        self.run(Operation::Multiply, sum, terms.into_iter(), true);
    }

    /// Adds `terms` to `sum` if `keep`, and overwrites `sum` with them otherwise.
    #[inline]
    fn run<'a>(
        self,
        operation: Operation,
        sum: &mut [u8],
        terms: impl Iterator<Item = Term<'a>>,
        mut keep: bool,
    ) {
        // Less than one register: a batch and a call would cost more than the sum.
        if sum.len() < 16 && !keep && operation != Operation::Multiply {
            return tiny_sum(sum, terms);
        }
        let mut batch: [Term<'a>; BATCH] = [(0, &[]); BATCH];
        let mut filled = 0;
        for term in terms.filter(|(_, bytes)| !bytes.is_empty()) {
            batch[filled] = term;
            filled += 1;
            if filled == BATCH {
                self.step(operation, sum, &batch, keep);
                (filled, keep) = (0, true);
            }
        }
        if filled > 0 || !keep {
            self.step(operation, sum, &batch[..filled], keep);
        }
    }

    /// One sweep over `sum`.
    #[inline]
    fn step(self, operation: Operation, sum: &mut [u8], batch: &[Term<'_>], keep: bool) {
        #[cfg(feature = "record")]
        record::note(operation, sum.len(), batch.iter().map(|term| term.1));
        let routine = match operation {
            Operation::Xor => self.0.xor,
            Operation::Mask => self.0.mask,
            Operation::Multiply => self.0.mul,
        };
        // SAFETY: a `Kernel` wraps a path only after its `detect` has found the instructions.
        unsafe { routine(sum, batch, keep) };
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
    mask: Routine,
    mul: Routine,
    scatter: ScatterRoutine,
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
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    &neon::PATH,
    &portable::PATH,
];

#[inline]
fn with_mask((counts, bytes): Masked<'_>) -> Term<'_> {
    (u8::from(counts).wrapping_neg(), bytes)
}

/// Sets a `sum` of under 16 bytes to the XOR of `terms`, each a mask and the bytes it applies to.
#[inline]
fn tiny_sum<'a>(sum: &mut [u8], terms: impl Iterator<Item = Term<'a>>) {
    let mut total = 0;
    for (mask, bytes) in terms {
        #[cfg(feature = "record")]
        record::note(Operation::Mask, sum.len(), [bytes].into_iter());
        let word =
            bytes.iter().take(sum.len()).rfold(0, |word, &byte| word << 8 | u128::from(byte));
        total ^= word & u128::from_le_bytes([mask; 16]);
    }
    sum.iter_mut().zip(total.to_le_bytes()).for_each(|(to, byte)| *to = byte);
}
