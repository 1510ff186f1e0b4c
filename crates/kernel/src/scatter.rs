//! Adding each source into a place of its own, written over a vector trait.

use crate::vector::{BATCH, Factor, Mask, UNROLL, Vector, add_one};

/// Where in the sums some bytes are added, and a mask that keeps or zeroes them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Placed<'a> {
    pub(crate) at: usize,
    pub(crate) mask: u8,
    pub(crate) bytes: &'a [u8],
}

/// [`scatter`] compiled for one instruction set, which the caller must have detected.
pub(crate) type ScatterRoutine = unsafe fn(&mut [u8], &[Placed<'_>]);

/// Adds each of `terms` to its place in `sums`. Places may repeat and overlap.
///
/// # Safety
///
/// The CPU must have the instructions of `V`.
///
/// # Panics
///
/// If a term reaches past the end of `sums`.
#[inline(always)]
pub(crate) unsafe fn scatter<V: Vector>(sums: &mut [u8], terms: &[Placed<'_>]) {
    let step = UNROLL * size_of::<V>();
    let shortest = terms.iter().map(|term| term.bytes.len()).min().unwrap_or(0);
    let shared = shortest / step * step;
    for term in terms {
        assert!(term.at <= sums.len() && shared <= sums.len() - term.at);
    }
    // The arms differ only in that the compiler knows the number of terms, and unrolls over them.
    // SAFETY: the caller vouches for the instructions. `shared` is a multiple of `step`, and each
    // source and each place has that many bytes.
    unsafe {
        match <&[Placed<'_>; BATCH]>::try_from(terms) {
            Ok(batch) => side_by_side::<V>(sums.as_mut_ptr(), batch, shared),
            Err(_) => side_by_side::<V>(sums.as_mut_ptr(), terms, shared),
        }
    }
    for term in terms.iter().filter(|term| term.bytes.len() > shared) {
        let place = &mut sums[term.at..][shared..term.bytes.len()];
        // SAFETY: the caller vouches for the instructions.
        unsafe { add_one::<V, Mask<V>>(place, term.mask, &term.bytes[shared..]) };
    }
}

/// Adds the first `len` bytes of each source. Reading them side by side keeps as many loads in
/// flight as a plain sum does.
///
/// # Safety
///
/// The CPU must have the instructions of `V`, and `len` must be a multiple of [`UNROLL`] vectors. Each
/// source, and the writable memory at each place from `sums` on, must have `len` bytes.
#[inline(always)]
unsafe fn side_by_side<V: Vector>(sums: *mut u8, terms: &[Placed<'_>], len: usize) {
    let width = size_of::<V>();
    for offset in (0..len).step_by(UNROLL * width) {
        for term in terms {
            // SAFETY: the caller vouches for the instructions, and that the source and the place
            // have `UNROLL` vectors from `offset` on.
            unsafe {
                let (from, to) = (term.bytes.as_ptr().add(offset), sums.add(term.at + offset));
                let (mask, mut lanes) = (Mask::<V>::new(term.mask), [V::splat(0); UNROLL]);
                for (i, lane) in lanes.iter_mut().enumerate() {
                    *lane =
                        mask.times(V::load(from.add(i * width))).xor(V::load(to.add(i * width)));
                }
                for (i, lane) in lanes.into_iter().enumerate() {
                    lane.store(to.add(i * width));
                }
            }
        }
    }
}
