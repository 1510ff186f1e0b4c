//! The encoding of the numbers in a query.

use std::ops::Range;

use abpir_planner::{Unfit, index_bits};

use crate::{Query, pass::tiles};

/// The most bits that are read or appended in one step.
pub(crate) const MOST_BITS: usize = 56;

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

    /// Each bit of `bytes` as a number.
    pub(crate) fn of_bits(bytes: Vec<u8>) -> Self {
        Self { bytes, width: 1 }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> u32 {
        self.bits_at(index * self.width, self.width) as u32
    }

    /// The `len` bits from `bit` on, which must be at most [`MOST_BITS`].
    #[inline]
    pub(crate) fn bits_at(&self, bit: usize, len: usize) -> u64 {
        let rest = &self.bytes[bit / 8..];
        let word = match rest.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (bit % 8) & ((1 << len) - 1)
    }

    /// Appends the `numbers` at these positions to `out`.
    pub(crate) fn copy_to(&self, numbers: Range<usize>, out: &mut BitWriter) {
        let first = numbers.start * self.width;
        for tile in tiles(numbers.len() * self.width, MOST_BITS) {
            out.push(self.bits_at(first + tile.start, tile.len()), tile.len());
        }
    }

    /// Those alone, as a query.
    pub(crate) fn slice(&self, numbers: Range<usize>) -> Query {
        let mut out = BitWriter::with_capacity(numbers.len() * self.width);
        self.copy_to(numbers, &mut out);
        Query(out.finish())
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

/// Bits that are appended a few at a time, in the order of [`Packed`].
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    /// The bits that do not fill a word yet.
    pending: u128,
    pending_len: usize,
}

impl BitWriter {
    pub(crate) fn with_capacity(bits: usize) -> Self {
        Self { bytes: Vec::with_capacity(bits.div_ceil(8)), pending: 0, pending_len: 0 }
    }

    /// Appends `len` bits, at most [`MOST_BITS`]. The higher bits of `bits` must be 0.
    #[inline]
    pub(crate) fn push(&mut self, bits: u64, len: usize) {
        self.pending |= u128::from(bits) << self.pending_len;
        self.pending_len += len;
        if self.pending_len >= 64 {
            self.bytes.extend((self.pending as u64).to_le_bytes());
            (self.pending, self.pending_len) = (self.pending >> 64, self.pending_len - 64);
        }
    }

    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_len.div_ceil(8)]);
        self.bytes
    }
}
