//! NEON, with table lookups for the multiplication. It is compiled only for targets that all have it.

use std::arch::aarch64::*;

use crate::{
    Path,
    gf256::NIBBLE_PRODUCTS,
    scatter::scatter,
    vector::{Factor, Mask, One, Vector, combine},
};

pub(crate) static PATH: Path = Path {
    name: "neon",
    detect: || true,
    xor: combine::<uint8x16_t, One>,
    mask: combine::<uint8x16_t, Mask<uint8x16_t>>,
    mul: combine::<uint8x16_t, Lookup>,
    scatter: scatter::<uint8x16_t>,
};

impl Vector for uint8x16_t {
    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        // SAFETY: the target has NEON.
        unsafe { vdupq_n_u8(byte) }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { veorq_u8(self, other) }
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { vandq_u8(self, other) }
    }
}

/// A coefficient as two 16-entry tables, one for each nibble of a byte.
#[derive(Clone, Copy)]
struct Lookup {
    low: uint8x16_t,
    high: uint8x16_t,
}

impl Factor<uint8x16_t> for Lookup {
    #[inline(always)]
    unsafe fn new(coefficient: u8) -> Self {
        let [low, high] = &NIBBLE_PRODUCTS[usize::from(coefficient)];
        // SAFETY: the target has NEON, and each table has 16 bytes.
        unsafe { Self { low: vld1q_u8(low.as_ptr()), high: vld1q_u8(high.as_ptr()) } }
    }

    #[inline(always)]
    unsafe fn times(self, vector: uint8x16_t) -> uint8x16_t {
        // SAFETY: the target has NEON.
        unsafe {
            let low = vqtbl1q_u8(self.low, vandq_u8(vector, vdupq_n_u8(15)));
            veorq_u8(low, vqtbl1q_u8(self.high, vshrq_n_u8::<4>(vector)))
        }
    }
}
