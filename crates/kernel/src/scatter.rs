//! Adding each source into a place of its own, written over a vector trait.

use std::array;

use crate::vector::{BATCH, Factor, Mask, Vector, add_one};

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
    let mut done = 0;
    if let Ok(batch) = <&[Placed<'_>; BATCH]>::try_from(terms) {
        let shortest = batch.iter().map(|term| term.bytes.len()).min().unwrap_or(0);
        done = shortest / size_of::<V>() * size_of::<V>();
        let places = batch.map(|term| {
            assert!(term.at <= sums.len() && done <= sums.len() - term.at);
            term.at
        });
        // SAFETY: the caller vouches for the instructions. `done` is a multiple of the vector, and
        // each source and each place has that many bytes.
        unsafe { side_by_side::<V>(sums.as_mut_ptr(), places, batch, done) };
    }
    for term in terms.iter().filter(|term| term.bytes.len() > done) {
        let place = &mut sums[term.at..][done..term.bytes.len()];
        // SAFETY: the caller vouches for the instructions.
        unsafe { add_one::<V, Mask<V>>(place, term.mask, &term.bytes[done..]) };
    }
}

/// Adds the first `len` bytes of each source. Reading them side by side keeps as many loads in
/// flight as a plain sum does.
///
/// # Safety
///
/// The CPU must have the instructions of `V`, and `len` must be a multiple of its size. Each source,
/// and the writable memory at each of `places` from `sums` on, must have `len` bytes.
#[inline(always)]
unsafe fn side_by_side<V: Vector>(
    sums: *mut u8,
    places: [usize; BATCH],
    batch: &[Placed<'_>; BATCH],
    len: usize,
) {
    // SAFETY: the caller vouches for the instructions and for one vector from each `offset` on.
    unsafe {
        let mut masks = [Mask::<V>::new(0); BATCH];
        for (mask, term) in masks.iter_mut().zip(batch) {
            *mask = Mask::new(term.mask);
        }
        let sources: [*const u8; BATCH] = array::from_fn(|i| batch[i].bytes.as_ptr());
        for offset in (0..len).step_by(size_of::<V>()) {
            // All loads come before the stores, which some CPUs would take to alias them.
            let mut lanes = [V::splat(0); BATCH];
            for i in 0..BATCH {
                lanes[i] = masks[i].times(V::load(sources[i].add(offset)));
            }
            for i in 0..BATCH {
                let place = sums.add(places[i] + offset);
                V::load(place).xor(lanes[i]).store(place);
            }
        }
    }
}
