//! Plain loops over byte arrays, which the compiler turns into the target's own vector code.

use std::array;

use crate::{
    Path, gf256,
    scatter::scatter,
    vector::{Factor, Mask, One, Vector, combine},
};

pub(crate) static PATH: Path = Path {
    name: "portable",
    detect: || true,
    xor: combine::<[u8; 16], One>,
    mask: combine::<[u8; 16], Mask<[u8; 16]>>,
    mul: combine::<[u8; 16], BitProducts>,
    scatter: scatter::<[u8; 16]>,
};

impl<const BYTES: usize> Vector for [u8; BYTES] {
    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        [byte; BYTES]
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        array::from_fn(|i| self[i] ^ other[i])
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        array::from_fn(|i| self[i] & other[i])
    }
}

/// A coefficient's products with each single bit. Masking and adding these needs no table lookup
/// per byte, so it vectorises.
#[derive(Clone, Copy)]
pub(crate) struct BitProducts([u8; 8]);

impl<const BYTES: usize> Factor<[u8; BYTES]> for BitProducts {
    #[inline(always)]
    unsafe fn new(coefficient: u8) -> Self {
        Self(array::from_fn(|bit| gf256::mul(coefficient, 1 << bit)))
    }

    #[inline(always)]
    unsafe fn times(self, vector: [u8; BYTES]) -> [u8; BYTES] {
        let mut product = [0; BYTES];
        for (bit, multiple) in self.0.into_iter().enumerate() {
            for (product, byte) in product.iter_mut().zip(vector) {
                *product ^= if byte & (1 << bit) == 0 { 0 } else { multiple };
            }
        }
        product
    }
}
