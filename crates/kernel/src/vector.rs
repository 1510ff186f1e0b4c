//! The one algorithm behind every kernel, written over a vector trait.

use std::array;

use crate::{gf256, prefetch};

/// A coefficient and the bytes that it multiplies.
pub(crate) type Term<'a> = (u8, &'a [u8]);

/// [`combine`] compiled for one instruction set, which the caller must have detected.
pub(crate) type Routine = unsafe fn(&mut [u8], &[Term<'_>], bool);

/// The most terms summed in one sweep over the destination.
pub const BATCH: usize = 8;

/// Vectors summed side by side, so that one turn of the loop consumes whole cache lines.
pub(crate) const UNROLL: usize = 4;

/// A SIMD register of bytes.
///
/// Every method is unsafe because the CPU must have the implementor's instructions. `load` and
/// `store` also need `size_of::<Self>()` valid bytes at the pointer, at any alignment.
pub(crate) trait Vector: Copy {
    unsafe fn splat(byte: u8) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;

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
    /// Whether the factors of a whole batch fit in registers.
    const IS_SMALL: bool = false;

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
    const IS_SMALL: bool = true;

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

/// The factor of a masked XOR: the coefficient is all ones or all zeros.
#[derive(Clone, Copy)]
pub(crate) struct Mask<V>(V);

impl<V: Vector> Factor<V> for Mask<V> {
    const IS_SMALL: bool = true;

    #[inline(always)]
    unsafe fn new(mask: u8) -> Self {
        // SAFETY: the caller vouches for the instructions.
        Self(unsafe { V::splat(mask) })
    }

    #[inline(always)]
    unsafe fn times(self, vector: V) -> V {
        // SAFETY: the caller vouches for the instructions.
        unsafe { self.0.and(vector) }
    }

    #[inline(always)]
    fn scalar(mask: u8, byte: u8) -> u8 {
        mask & byte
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
    let step = UNROLL * size_of::<V>();
    let shortest = terms.iter().map(|(_, bytes)| bytes.len()).min().unwrap_or(0);
    let shared = shortest.min(sum.len()) / step * step;

    // The arms differ only in that the compiler knows the number of terms, and unrolls over them.
    // SAFETY: the caller vouches for the instructions. `shared` is a multiple of `step`, and no
    // source is shorter.
    unsafe {
        match terms.len() {
            1 => side_by_side::<V, F>(&mut sum[..shared], &[terms[0]], keep),
            BATCH if F::IS_SMALL => side_by_side::<V, F>(
                &mut sum[..shared],
                &array::from_fn::<_, BATCH, _>(|i| terms[i]),
                keep,
            ),
            _ => side_by_side::<V, F>(&mut sum[..shared], terms, keep),
        }
    }

    let rest = &mut sum[shared..];
    if rest.is_empty() {
        return;
    }
    // The rest is added one source at a time, so ask for the start of all of them at once.
    for (_, bytes) in terms {
        prefetch(&bytes[shared..bytes.len().min(shared + 256)]);
    }
    if !keep {
        rest.fill(0);
    }
    for &(coefficient, bytes) in terms {
        // SAFETY: the caller vouches for the instructions.
        unsafe { add_one::<V, F>(rest, coefficient, &bytes[shared..]) };
    }
}

/// [`combine`] for sources that all cover `sum`.
///
/// # Safety
///
/// The CPU must have the instructions of `V` and `F`. The length of `sum` must be a multiple of
/// [`UNROLL`] vectors, and no source may be shorter.
#[inline(always)]
unsafe fn side_by_side<V: Vector, F: Factor<V>>(sum: &mut [u8], terms: &[Term<'_>], keep: bool) {
    let width = size_of::<V>();
    let to = sum.as_mut_ptr();
    for at in (0..sum.len()).step_by(UNROLL * width) {
        // SAFETY: the caller vouches for the instructions, and that `sum` and every source have
        // `UNROLL` vectors from `at` on.
        unsafe {
            let mut lanes = [V::splat(0); UNROLL];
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
}

/// Adds one source of any length to `sum`. The CPU must have the instructions of `V` and `F`.
#[inline(always)]
pub(crate) unsafe fn add_one<V: Vector, F: Factor<V>>(
    sum: &mut [u8],
    coefficient: u8,
    bytes: &[u8],
) {
    let (len, width) = (sum.len().min(bytes.len()), size_of::<V>());
    if len < width {
        return sum
            .iter_mut()
            .zip(bytes)
            .for_each(|(to, &from)| *to ^= F::scalar(coefficient, from));
    }
    let (to, from) = (sum.as_mut_ptr(), bytes.as_ptr());
    // The last vector ends with the bytes, so it may overlap the one before. It is worked out first
    // and stored last: both then write the same values there.
    let last = len - width;
    // SAFETY: the caller vouches for the instructions. Each vector starts at `last` or before, so
    // it lies within the first `len` bytes, which `sum` and `bytes` both have.
    unsafe {
        let factor = F::new(coefficient);
        let end = V::load(to.add(last)).xor(factor.times(V::load(from.add(last))));
        for at in (0..last).step_by(width) {
            V::load(to.add(at)).xor(factor.times(V::load(from.add(at)))).store(to.add(at));
        }
        end.store(to.add(last));
    }
}
