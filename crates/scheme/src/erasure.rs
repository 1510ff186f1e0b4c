//! The erasure code over GF(2^16): the Reed–Solomon code of the crate `reed-solomon-simd`.
//!
//! How much it adds up follows from the numbers of rows and their size (SECURITY.md, rule 1). Only
//! the order of the decoder's steps goes by which rows are missing.

use abpir_planner::Code;
use reed_solomon_simd::{DecoderResult, ReedSolomonDecoder, ReedSolomonEncoder};

use crate::{blocks::block_mut, pass::tiles};

/// Rows are encoded a tile at a time. The tiles of all rows should fit in a cache of this size…
const CACHE_BYTES: usize = 512 << 10;

/// …unless a tile would be too short for the work that each call takes.
const SHORTEST_TILE: usize = 256;

/// The code lays its symbols out in runs of so many bytes, which a tile must not cut.
const RUN_BYTES: usize = 64;

const FITS: &str = "a shape with a footprint has a code, and blocks of whole symbols";

/// Overwrites `parity` with the parity rows of `rows`. Both are blocks of `block_size` bytes.
pub(crate) fn encode(rows: &[u8], parity: &mut [u8], block_size: usize) {
    let code = Code { rows: rows.len() / block_size, parity: parity.len() / block_size };
    let tile_size = (CACHE_BYTES / code.rows / RUN_BYTES * RUN_BYTES).max(SHORTEST_TILE);
    let mut encoder =
        ReedSolomonEncoder::new(code.rows, code.parity, tile_size.min(block_size)).expect(FITS);
    for tile in tiles(block_size, tile_size) {
        encoder.reset(code.rows, code.parity, tile.len()).expect(FITS);
        for row in rows.chunks(block_size) {
            encoder.add_original_shard(&row[tile.clone()]).expect(FITS);
        }
        for (index, bytes) in encoder.encode().expect(FITS).recovery_iter().enumerate() {
            block_mut(parity, index, block_size)[tile.clone()].copy_from_slice(bytes);
        }
    }
}

/// Finds the rows that are missing, and keeps its memory from stripe to stripe.
pub(crate) struct Restorer {
    code: Code,
    decoder: ReedSolomonDecoder,
}

/// The rows that were missing.
pub(crate) struct Restored<'a>(DecoderResult<'a>);

impl Restorer {
    pub(crate) fn new(code: Code) -> Self {
        let decoder = ReedSolomonDecoder::new(code.rows, code.parity, RUN_BYTES).expect(FITS);
        Self { code, decoder }
    }

    /// Takes all `parity` rows, and each `known` row with its number. As many must be missing as
    /// there are parity rows, so that any change to one of those changes the result (rule 7).
    pub(crate) fn restore<'a>(
        &mut self,
        known: impl IntoIterator<Item = (usize, &'a [u8])>,
        parity: &[u8],
    ) -> Restored<'_> {
        let Self { code, decoder } = self;
        let block_size = parity.len() / code.parity;
        decoder.reset(code.rows, code.parity, block_size).expect(FITS);
        let mut missing = code.rows;
        for (index, row) in known {
            decoder.add_original_shard(index, row).expect(FITS);
            missing -= 1;
        }
        assert_eq!(missing, code.parity, "each parity row must stand for one that is missing");
        for (index, row) in parity.chunks(block_size).enumerate() {
            decoder.add_recovery_shard(index, row).expect(FITS);
        }
        Restored(decoder.decode().expect(FITS))
    }
}

impl Restored<'_> {
    pub(crate) fn row(&self, index: usize) -> &[u8] {
        self.0.restored_original(index).expect("only a missing row is asked for")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        blake3::Hasher::new().finalize_xof().fill(&mut bytes);
        bytes
    }

    #[test]
    fn the_planner_knows_which_codes_exist() {
        let counts = [0, 1, 2, 3, 4096, 4097, 32768, 32769, 61440, 61441, 65534, 65535, 65536];
        for (rows, parity) in counts.into_iter().flat_map(|a| counts.map(|b| (a, b))) {
            let code = Code { rows, parity };
            assert_eq!(code.exists(), ReedSolomonEncoder::supports(rows, parity), "{code:?}");
        }
    }

    #[test]
    fn tiles_change_no_byte() {
        let (code, block_size) = (Code { rows: 3000, parity: 5 }, 2 * SHORTEST_TILE + 70);
        let (rows, mut parity) = (noise(code.rows * block_size), vec![0; 5 * block_size]);
        encode(&rows, &mut parity, block_size);
        let whole = reed_solomon_simd::encode(code.rows, code.parity, rows.chunks(block_size));
        assert_eq!(parity, whole.unwrap().concat());
    }

    #[rustfmt::skip]
    const BASIS: [u16; 16] = [
        0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012,
        0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
    ];

    fn element(number: usize) -> u16 {
        (0..16).filter(|bit| number >> bit & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
    }

    fn product(a: u16, b: u16) -> u16 {
        let doubled = |x: u16| (x << 1) ^ ((x >> 15) * 0x2D);
        (0..16).rev().fold(0, |sum, bit| doubled(sum) ^ (a * (b >> bit & 1)))
    }

    fn inverse(a: u16) -> u16 {
        let squares = std::iter::successors(Some(a), |&x| Some(product(x, x)));
        squares.skip(1).take(15).fold(1, product)
    }

    /// The polynomial with these `values` at the points from `first` on, at the point `at`.
    fn interpolate(values: &[u16], first: usize, at: usize) -> u16 {
        let points = first..first + values.len();
        let term = |(own, &value): (usize, &u16)| {
            let others = points.clone().filter(|&other| other != own);
            let from = |x: usize| others.clone().map(|other| element(x ^ other)).fold(1, product);
            product(value, product(from(at), inverse(from(own))))
        };
        points.clone().zip(values).map(term).fold(0, |sum, term| sum ^ term)
    }

    fn symbols(block: &[u8]) -> Vec<u16> {
        let of_run = |run: &[u8]| {
            let (low, high) = run.split_at(run.len() / 2);
            let symbol = |(&low, &high)| element(u16::from_le_bytes([low, high]).into());
            Vec::from_iter(low.iter().zip(high).map(symbol))
        };
        block.chunks(RUN_BYTES).flat_map(of_run).collect()
    }

    /// Servers and clients of different releases must agree on the code, whatever the crate does.
    #[test]
    fn the_code_is_the_one_that_the_protocol_defines() {
        const SIZE: usize = 70;
        for (p, r) in (1..=9usize).chain([21]).flat_map(|p| (1..=p).map(move |r| (p, r))) {
            let (rows, mut parity) = (noise(p * SIZE), vec![0; r * SIZE]);
            encode(&rows, &mut parity, SIZE);
            let [rows, parity] =
                [rows, parity].map(|all| Vec::from_iter(all.chunks(SIZE).map(symbols)));

            let c = r.next_power_of_two();
            let (first_row, len, first_parity) = match r == p || c < p {
                true => (c, (c + p).next_power_of_two() - c, 0),
                false => (0, c, c),
            };
            for column in [0, 31, 32, 34] {
                let mut values = Vec::from_iter(rows.iter().map(|row| row[column]));
                values.resize(len, 0);
                for (i, row) in parity.iter().enumerate() {
                    let expected = interpolate(&values, first_row, first_parity + i);
                    assert_eq!(row[column], expected, "row {i} of {r}, from {p}");
                }
            }
        }
    }
}
