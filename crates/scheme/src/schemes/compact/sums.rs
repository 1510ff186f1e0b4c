//! The server's side: adding a run of reads to the rows of the rounds that take them.

use std::ops::Range;

use abpir_kernel::{BATCH, Kernel};

use super::buckets::Buckets;
use crate::{
    equal_work::{Read, Run},
    pass::{cut, tiles},
};

/// With fewer reads, sorting them into buckets costs more than it saves.
const FEWEST_TO_SORT: usize = 32;

/// The tile for a single round, so that the row stays in the second-level cache.
const SINGLE_TILE: usize = 64 << 10;

/// The tile otherwise, so that a batch of reads stays there too.
const SHARED_TILE: usize = 32 << 10;

/// The CPU follows one stream of reads in each page of this size.
const PAGE: usize = 4 << 10;

/// The rows of an answer, from some offset in each.
pub(super) struct Rows<'a> {
    pub(super) answer: &'a mut [u8],
    pub(super) block_size: usize,
    pub(super) offset: usize,
}

impl Rows<'_> {
    fn count(&self) -> usize {
        self.answer.len() / self.block_size
    }

    fn tile(&mut self, round: usize, tile: &Range<usize>) -> &mut [u8] {
        &mut self.answer[round * self.block_size + self.offset..][tile.clone()]
    }
}

/// `takers` tells for a block which of up to eight rounds take it, one bit each.
pub(super) fn add(
    &Run { len, reads, .. }: &Run<'_>,
    takers: impl Fn(u32, Range<usize>) -> u8,
    rows: &mut Rows<'_>,
) {
    if rows.count() == 1 {
        // With a single round, that is the one that takes a read.
        for tile in tiles(len, SINGLE_TILE) {
            add_masked(reads, &tile, |read| read.taken, rows.tile(0, &tile));
        }
    } else if reads.len() < FEWEST_TO_SORT {
        for tile in tiles(len, SHARED_TILE) {
            for round in 0..rows.count() {
                let counts = |read: &Read<'_>| takers(read.block, round..round + 1) == 1;
                add_masked(reads, &tile, counts, rows.tile(round, &tile));
            }
        }
    } else {
        add_by_buckets(reads, len, takers, rows);
    }
}

/// Adds a tile of every read, in an order that is public, masked out unless it `counts`.
fn add_masked<'a>(
    reads: &[Read<'a>],
    tile: &Range<usize>,
    counts: impl Fn(&Read<'_>) -> bool,
    row: &mut [u8],
) {
    let masked = |read: &Read<'a>| (counts(read), cut(read.bytes, tile));
    // Short neighbours share a page, so each batch takes its reads from far apart.
    let stride = if tile.len() <= PAGE { reads.len() / BATCH } else { 0 };
    let (strided, rest) = reads.split_at(stride * BATCH);
    let apart = (0..strided.len()).map(|index| &strided[index % BATCH * stride + index / BATCH]);
    Kernel::best().masked_add(row, apart.map(masked));
    Kernel::best().masked_add(row, rest.iter().map(masked));
}

fn add_by_buckets(
    reads: &[Read<'_>],
    len: usize,
    takers: impl Fn(u32, Range<usize>) -> u8,
    rows: &mut Rows<'_>,
) {
    // A bucket should get sixteen reads or so.
    let widest = (reads.len() / 16).clamp(4, 256).ilog2() as usize;
    let width = rows.count().div_ceil(rows.count().div_ceil(widest));
    let mut sum = vec![0; len.min(SHARED_TILE)];
    for rounds in tiles(rows.count(), width) {
        let buckets = Buckets::sort(reads, rounds.len(), |block| takers(block, rounds.clone()));
        for tile in tiles(len, SHARED_TILE) {
            buckets.walk(&tile, &mut sum[..tile.len()], |bit, sum| {
                Kernel::best().xor_add(rows.tile(rounds.start + bit, &tile), [sum]);
            });
        }
    }
}
