//! Scalar arithmetic in GF(2^8) modulo x^8 + x^4 + x^3 + x + 1 (0x11B), the field of GFNI.
//!
//! Addition is XOR.

/// The product of `a` and `b`.
#[inline]
pub fn mul(a: u8, b: u8) -> u8 {
    let [low, high] = &NIBBLE_PRODUCTS[usize::from(a)];
    low[usize::from(b & 15)] ^ high[usize::from(b >> 4)]
}

/// The inverse of `a`, and 0 for 0.
pub fn inverse(a: u8) -> u8 {
    // a^254 = a^2 · a^4 · … · a^128
    let (mut square, mut product) = (a, 1);
    for _ in 0..7 {
        square = mul(square, square);
        product = mul(product, square);
    }
    product
}

/// For each coefficient, its products with the 16 low nibbles and with the 16 high nibbles.
pub(crate) static NIBBLE_PRODUCTS: [[[u8; 16]; 2]; 256] = {
    let mut tables = [[[0; 16]; 2]; 256];
    let mut i = 0;
    while i < 256 * 16 {
        let (coefficient, nibble) = (i / 16, i % 16);
        tables[coefficient][0][nibble] = shift_and_add(coefficient as u8, nibble as u8);
        tables[coefficient][1][nibble] = shift_and_add(coefficient as u8, (nibble as u8) << 4);
        i += 1;
    }
    tables
};

const fn shift_and_add(mut a: u8, mut b: u8) -> u8 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a = (a << 1) ^ (0x1B * (a >> 7));
        b >>= 1;
    }
    product
}
