//! The encoding of the numbers in a query.

use abpir_planner::{Unfit, index_bits};

use crate::Query;

/// Numbers of one width, packed from the least significant bit of the first byte on.
#[derive(Clone)]
pub(crate) struct Packed {
    bytes: Vec<u8>,
    width: usize,
}

impl Packed {
    /// `count` zeros, each wide enough for a number below `bound`.
    pub(crate) fn zeros(count: usize, bound: usize) -> Self {
        let width = index_bits(bound as u64) as usize;
        Self { bytes: vec![0; (count * width).div_ceil(8)], width }
    }

    /// Accepts `bytes`, of the right length, if they are the one encoding of `count` numbers below
    /// `bound`.
    pub(crate) fn parse(bytes: Vec<u8>, count: usize, bound: usize) -> Result<Self, Unfit> {
        let packed = Self { bytes, width: index_bits(bound as u64) as usize };
        let used = count * packed.width % 8;
        if used > 0 && packed.bytes.last().is_some_and(|last| last >> used != 0) {
            return Err(Unfit::Malformed("stray bits in the last byte of the query"));
        }
        if !bound.is_power_of_two() && (0..count).any(|i| packed.get(i) as usize >= bound) {
            return Err(Unfit::Malformed("a number in the query is out of range"));
        }
        Ok(packed)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> u32 {
        let bit = index * self.width;
        let rest = &self.bytes[bit / 8..];
        let word = match rest.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        (word >> (bit % 8) & ((1 << self.width) - 1)) as u32
    }

    /// Sets a number that is still zero.
    #[inline]
    pub(crate) fn set(&mut self, index: usize, value: u32) {
        self.flip(index, value);
    }

    /// Changes a number, whatever it was.
    pub(crate) fn replace(&mut self, index: usize, value: u32) {
        self.flip(index, self.get(index) ^ value);
    }

    pub(crate) fn into_query(self) -> Query {
        Query(self.bytes)
    }

    #[inline]
    fn flip(&mut self, index: usize, bits: u32) {
        let bit = index * self.width;
        let word = (u64::from(bits) << (bit % 8)).to_le_bytes();
        let touched = &mut self.bytes[bit / 8..(bit + self.width).div_ceil(8)];
        touched.iter_mut().zip(word).for_each(|(byte, flip)| *byte ^= flip);
    }
}
