use std::fmt;

use abpir_planner::index_bits;
use rand::{CryptoRng, SeedableRng, rngs::StdRng};

use crate::Subpacket;

/// The one way in which a scheme uses chance. Tests implement it to walk through every outcome.
pub trait Randomness {
    /// A uniform number below `bound`, which is at least 1.
    fn below(&mut self, bound: u32) -> u32;
}

/// Exactly uniform numbers from a cryptographic generator, by rejection.
pub struct Random<G = StdRng> {
    generator: G,
    bits: u64,
    left: u32,
}

impl Random {
    /// The generator that grows from `seed`, which must be secret and never used again (rule 2).
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self::new(StdRng::from_seed(seed))
    }
}

impl<G: CryptoRng> Random<G> {
    /// Draws from `generator`.
    pub fn new(generator: G) -> Self {
        Self { generator, bits: 0, left: 0 }
    }
}

impl<G: CryptoRng> Randomness for Random<G> {
    #[inline]
    fn below(&mut self, bound: u32) -> u32 {
        let width = index_bits(bound.into());
        loop {
            if self.left < width {
                (self.bits, self.left) = (self.generator.next_u64(), u64::BITS);
            }
            let drawn = (self.bits & ((1 << width) - 1)) as u32;
            (self.bits, self.left) = (self.bits >> width, self.left - width);
            if drawn < bound {
                return drawn;
            }
        }
    }
}

impl<G> fmt::Debug for Random<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Random").finish_non_exhaustive()
    }
}

/// No chance at all: it leaves subpackets in order. Its queries are for reading, and hide nothing.
#[derive(Debug)]
pub struct Unshuffled;

impl Randomness for Unshuffled {
    fn below(&mut self, _: u32) -> u32 {
        0
    }
}

/// A uniform permutation of the numbers below `count`, by Fisher and Yates.
pub(crate) fn permutation(count: usize, random: &mut impl Randomness) -> Vec<u32> {
    Permutations::new(count).draw(count, random).iter().map(|number| number.0).collect()
}

/// Draws the start of a uniform permutation of the subpackets, independently each time.
pub(crate) struct Permutations(Vec<Subpacket>);

impl Permutations {
    pub(crate) fn new(subpackets: usize) -> Self {
        Self((0..subpackets as u32).map(Subpacket).collect())
    }

    /// Fisher–Yates is uniform from any starting order, so the last permutation is not undone.
    pub(crate) fn draw(&mut self, count: usize, random: &mut impl Randomness) -> &[Subpacket] {
        for i in 0..count {
            let pick = i + random.below((self.0.len() - i) as u32) as usize;
            self.0.swap(i, pick);
        }
        &self.0[..count]
    }
}
