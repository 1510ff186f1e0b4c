//! AVX2 and AVX-512, each with byte shuffles or with GFNI for the multiplication.

use std::arch::x86_64::*;

use crate::{
    Path,
    gf256::NIBBLE_PRODUCTS,
    scatter::{Placed, scatter},
    vector::{Factor, Mask, One, Term, Vector, combine},
};

/// Defines a path whose routines are compiled with exactly the features that it detects.
macro_rules! path {
    ($path:ident, $name:literal, $vector:ty, $factor:ty, $($feature:tt),+) => {
        pub(crate) static $path: Path = {
            $(#[target_feature(enable = $feature)])+
            unsafe fn routine<F: Factor<$vector>>(sum: &mut [u8], terms: &[Term<'_>], keep: bool) {
                // SAFETY: the listed features cover this vector and factor.
                unsafe { combine::<$vector, F>(sum, terms, keep) }
            }
            $(#[target_feature(enable = $feature)])+
            unsafe fn scatter_routine(sums: &mut [u8], terms: &[Placed<'_>]) {
                // SAFETY: the listed features cover this vector.
                unsafe { scatter::<$vector>(sums, terms) }
            }
            Path {
                name: $name,
                detect: || $(is_x86_feature_detected!($feature))&&+,
                xor: routine::<One>,
                mask: routine::<Mask<$vector>>,
                mul: routine::<$factor>,
                scatter: scatter_routine,
            }
        };
    };
}

path!(AVX2, "avx2", __m256i, Shuffle<__m256i>, "avx2");
path!(AVX2_GFNI, "avx2+gfni", __m256i, Gfni<__m256i>, "avx2", "gfni");
path!(AVX512, "avx512", __m512i, Shuffle<__m512i>, "avx512f", "avx512bw");
path!(AVX512_GFNI, "avx512+gfni", __m512i, Gfni<__m512i>, "avx512f", "avx512bw", "gfni");

/// A coefficient as two 16-entry tables, one for each nibble of a byte.
#[derive(Clone, Copy)]
struct Shuffle<V> {
    low: V,
    high: V,
}

/// A coefficient in every byte, for the CPU's own field multiplication.
#[derive(Clone, Copy)]
struct Gfni<V>(V);

/// Implements the traits for one register width from that width's intrinsics.
macro_rules! width {
    ($vector:ty: $splat:ident $repeat:ident $xor:ident $and:ident $shift:ident $shuffle:ident $mul:ident) => {
        impl Vector for $vector {
            #[inline(always)]
            unsafe fn splat(byte: u8) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $splat(byte as i8) }
            }

            #[inline(always)]
            unsafe fn xor(self, other: Self) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $xor(self, other) }
            }

            #[inline(always)]
            unsafe fn and(self, other: Self) -> Self {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $and(self, other) }
            }
        }

        impl Factor<$vector> for Shuffle<$vector> {
            #[inline(always)]
            unsafe fn new(coefficient: u8) -> Self {
                let [low, high] = &NIBBLE_PRODUCTS[usize::from(coefficient)];
                // SAFETY: the caller vouches for the instructions, and each table has 16 bytes.
                unsafe {
                    Self {
                        low: $repeat(_mm_loadu_si128(low.as_ptr().cast())),
                        high: $repeat(_mm_loadu_si128(high.as_ptr().cast())),
                    }
                }
            }

            #[inline(always)]
            unsafe fn times(self, vector: $vector) -> $vector {
                // SAFETY: the caller vouches for the instructions.
                unsafe {
                    let nibble = $splat(15);
                    let low = $shuffle(self.low, $and(vector, nibble));
                    $xor(low, $shuffle(self.high, $and($shift::<4>(vector), nibble)))
                }
            }
        }

        impl Factor<$vector> for Gfni<$vector> {
            #[inline(always)]
            unsafe fn new(coefficient: u8) -> Self {
                // SAFETY: the caller vouches for the instructions.
                Self(unsafe { $splat(coefficient as i8) })
            }

            #[inline(always)]
            unsafe fn times(self, vector: $vector) -> $vector {
                // SAFETY: the caller vouches for the instructions.
                unsafe { $mul(self.0, vector) }
            }
        }
    };
}

width!(__m256i: _mm256_set1_epi8 _mm256_broadcastsi128_si256 _mm256_xor_si256 _mm256_and_si256
    _mm256_srli_epi16 _mm256_shuffle_epi8 _mm256_gf2p8mul_epi8);
width!(__m512i: _mm512_set1_epi8 _mm512_broadcast_i32x4 _mm512_xor_si512 _mm512_and_si512
    _mm512_srli_epi16 _mm512_shuffle_epi8 _mm512_gf2p8mul_epi8);

#[inline]
pub(crate) fn prefetch(bytes: &[u8]) {
    for line in bytes.chunks(64) {
        // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast()) };
    }
}
