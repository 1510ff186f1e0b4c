//! The server's side: each block is added once for up to eight rounds, not once for each.
//!
//! The blocks are sorted into buckets by which of those rounds take them. The buckets are added to
//! a running sum in Gray code order, where exactly one round starts or stops taking at each step.
//! That round's row gets the running sum, and so ends up with all that lies between its starts and
//! its stops.
//!
//! The sizes of the buckets are secret, so the work must not follow them (SECURITY.md, rule 1):
//!
//! - The blocks that no round takes are added like the others.
//! - Blocks of one length go to the kernel in batches that ignore the buckets. Where a bucket ends,
//!   the batch is added once for it and once more for the next, each time with the other blocks
//!   masked out. That is one call for each batch and one for each bucket, whatever their sizes.
//! - Blocks of unequal length go one by one, since a batch's time depends on the lengths in it.

use std::ops::Range;

use abpir_kernel::{BATCH, Kernel};

use crate::{equal_work::Read, pass::cut};

/// Reads, sorted for some rounds.
pub(super) struct Buckets<'a> {
    rounds: usize,
    sorted: Vec<&'a [u8]>,
    /// For each step of the Gray code, where its bucket ends in `sorted`.
    ends: Vec<usize>,
    in_batches: bool,
}

impl<'a> Buckets<'a> {
    /// A counting sort. `takers` tells which of the `rounds` rounds take a block, one bit each.
    pub(super) fn sort(reads: &[Read<'a>], rounds: usize, takers: impl Fn(u32) -> u8) -> Self {
        let steps: Vec<usize> = reads.iter().map(|read| step_of(takers(read.block))).collect();

        // First the size of each bucket, then where it starts, and at last where it ends.
        let mut ends = vec![0; 1 << rounds];
        steps.iter().for_each(|&step| ends[step] += 1);
        let mut start = 0;
        for size in &mut ends {
            start += std::mem::replace(size, start);
        }
        let mut sorted = vec![&[][..]; reads.len()];
        for (read, step) in reads.iter().zip(steps) {
            sorted[ends[step]] = read.bytes;
            ends[step] += 1;
        }

        let equally_long = reads.windows(2).all(|two| two[0].bytes.len() == two[1].bytes.len());
        let in_batches = equally_long && reads.len() >= BATCH;
        if in_batches {
            // These fill up the last batch. They lie past every bucket, so they never count.
            sorted.extend_from_within(reads.len() - BATCH..);
        }
        Self { rounds, sorted, ends, in_batches }
    }

    /// Builds up a tile of the running sum in `sum`, and at each step gives it to `add_to_row` with
    /// the round that starts or stops.
    pub(super) fn walk(
        &self,
        tile: &Range<usize>,
        sum: &mut [u8],
        mut add_to_row: impl FnMut(usize, &[u8]),
    ) {
        // No round takes the first bucket, so its sum is thrown away.
        self.add_bucket(0..self.ends[0], tile, sum);
        sum.fill(0);
        for step in 1..self.ends.len() {
            self.add_bucket(self.ends[step - 1]..self.ends[step], tile, sum);
            // After the last step the code returns to 0, by way of its highest bit.
            let round = ((step + 1).trailing_zeros() as usize).min(self.rounds - 1);
            add_to_row(round, sum);
        }
    }

    fn add_bucket(&self, bucket: Range<usize>, tile: &Range<usize>, sum: &mut [u8]) {
        let kernel = Kernel::best();
        if self.in_batches {
            // The batch that holds the bucket's end is added even if nothing in it counts.
            let batches = bucket.start / BATCH * BATCH..(bucket.end / BATCH + 1) * BATCH;
            let masked = |index| (bucket.contains(&index), cut(self.sorted[index], tile));
            kernel.masked_add(sum, batches.map(masked));
        } else {
            self.sorted[bucket].iter().for_each(|bytes| kernel.xor_add(sum, [cut(bytes, tile)]));
        }
    }
}

/// The step at which the Gray code is `code`.
fn step_of(mut code: u8) -> usize {
    code ^= code >> 4;
    code ^= code >> 2;
    code ^= code >> 1;
    usize::from(code)
}
