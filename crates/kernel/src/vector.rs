//! The one algorithm behind every kernel, written over a vector trait.

use crate::gf256;

/// A coefficient and the bytes that it multiplies.
pub(crate) type Term<'a> = (u8, &'a [u8]);

/// [`combine`] compiled for one instruction set, which the caller must have detected.
pub(crate) type Routine = unsafe fn(&mut [u8], &[Term<'_>], bool);

/// The most terms summed in one sweep over the destination.
pub(crate) const BATCH: usize = 8;

/// Vectors summed side by side, so that one turn of the loop consumes whole cache lines.
const UNROLL: usize = 4;

/// A SIMD register of bytes.
///
/// Every method is unsafe because the CPU must have the implementor's instructions. `load` and
/// `store` also need `size_of::<Self>()` valid bytes at the pointer, at any alignment.
pub(crate) trait Vector: Copy {
    unsafe fn zero() -> Self;
    unsafe fn xor(self, other: Self) -> Self;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes, and every bit pattern is a valid vector.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }
}

/// Multiplication of a vector by one coefficient. The CPU must have the implementor's instructions.
pub(crate) trait Factor<V: Vector>: Copy {
    unsafe fn new(coefficient: u8) -> Self;
    unsafe fn times(self, vector: V) -> V;

    #[inline(always)]
    fn scalar(coefficient: u8, byte: u8) -> u8 {
        gf256::mul(coefficient, byte)
    }
}

/// The factor of a plain XOR: it ignores the coefficient.
#[derive(Clone, Copy)]
pub(crate) struct One;

impl<V: Vector> Factor<V> for One {
    #[inline(always)]
    unsafe fn new(_: u8) -> Self {
        Self
    }

    #[inline(always)]
    unsafe fn times(self, vector: V) -> V {
        vector
    }

    #[inline(always)]
    fn scalar(_: u8, byte: u8) -> u8 {
        byte
    }
}

/// Adds `terms` to `sum` if `keep`, and overwrites `sum` with them otherwise.
///
/// # Safety
///
/// The CPU must have the instructions of `V` and `F`.
#[inline(always)]
pub(crate) unsafe fn combine<V: Vector, F: Factor<V>>(
    sum: &mut [u8],
    terms: &[Term<'_>],
    keep: bool,
) {
    let width = size_of::<V>();
    let step = UNROLL * width;
    let shortest = terms.iter().map(|(_, bytes)| bytes.len()).min().unwrap_or(0);
    let shared = shortest.min(sum.len()) / step * step;
    let to = sum.as_mut_ptr();

    for at in (0..shared).step_by(step) {
        // SAFETY: `at + step <= shared`, which no source and not `sum` is shorter than.
        unsafe {
            let mut lanes = [V::zero(); UNROLL];
            if keep {
                for (i, lane) in lanes.iter_mut().enumerate() {
                    *lane = V::load(to.add(at + i * width));
                }
            }
            for &(coefficient, bytes) in terms {
                let factor = F::new(coefficient);
                for (i, lane) in lanes.iter_mut().enumerate() {
                    *lane = lane.xor(factor.times(V::load(bytes.as_ptr().add(at + i * width))));
                }
            }
            for (i, lane) in lanes.into_iter().enumerate() {
                lane.store(to.add(at + i * width));
            }
        }
    }

    let rest = &mut sum[shared..];
    if rest.is_empty() {
        return;
    }
    if !keep {
        rest.fill(0);
    }
    for &(coefficient, bytes) in terms {
        // SAFETY: the caller vouches for the instructions.
        unsafe { add_one::<V, F>(rest, coefficient, &bytes[shared..]) };
    }
}

/// Adds one source of any length to `sum`. The CPU must have the instructions of `V` and `F`.
#[inline(always)]
unsafe fn add_one<V: Vector, F: Factor<V>>(sum: &mut [u8], coefficient: u8, bytes: &[u8]) {
    let len = sum.len().min(bytes.len());
    let mut to = sum[..len].chunks_exact_mut(size_of::<V>());
    let mut from = bytes[..len].chunks_exact(size_of::<V>());
    // SAFETY: the caller vouches for the instructions, and each chunk is one vector long.
    unsafe {
        let factor = F::new(coefficient);
        for (to, from) in to.by_ref().zip(from.by_ref()) {
            let product = factor.times(V::load(from.as_ptr()));
            V::load(to.as_ptr()).xor(product).store(to.as_mut_ptr());
        }
    }
    for (to, &from) in to.into_remainder().iter_mut().zip(from.remainder()) {
        *to ^= F::scalar(coefficient, from);
    }
}
