//! The server's side: each piece is added into its row.
//!
//! A query leaves pieces out, so the server reads through a [`Budget`], and a piece that is read only
//! for that is masked out of some row (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_kernel::Kernel;
use abpir_planner::{Labels, MessageIndex, Stripe, Unfit};

use super::{Positions, positions::locate};
use crate::{
    Answerer, Messages, Query, Subpacket,
    bits::Packed,
    equal_work::{Budget, Read, Run},
    pass::{GROUP_BLOCKS, Pass, cut, tiles},
    shared::{SharedPass, Sharing},
};

/// So much of each block is added at a time, so that its row stays in the second-level cache.
const TILE: usize = 64 << 10;

/// Gathering visits the rows in order and the store at random. That pays once the rows outgrow the
/// second-level cache, a block is a few cache lines, and a row gets several blocks.
const GATHER_ANSWER_BYTES: usize = 256 << 10;
const GATHER_BLOCK_BYTES: usize = 1024;
const GATHER_BLOCKS_PER_ROW: usize = 2;

/// Each part starts from an answer of zeros, so it should read many times that much.
const PART_BLOCKS_PER_ROW: usize = 128;

/// A query on the server.
pub(crate) struct Server {
    pass: Pass,
    shape: Labels,
    /// For each piece the position of its row, or a number from `sent` on if it is left out.
    positions: Packed,
}

impl Server {
    pub(crate) fn new(messages: usize, shape: Labels, query: Vec<u8>) -> Result<Self, Unfit> {
        let pieces = messages * shape.subpackets;
        let labels = Packed::parse(query, pieces, shape.labels)?;
        let positions = Positions::new(shape, &labels, pieces).in_place_of(labels, pieces);
        Ok(Self::of_positions(messages, shape, positions))
    }

    /// A shard's query holds positions, since only the whole query shows which rows are left out.
    pub(crate) fn of_positions(messages: usize, shape: Labels, positions: Packed) -> Self {
        // If nearly all blocks are read anyway, a part needs no more of them to keep its margin small.
        let part_blocks = if shape.chance_taken() < 0.9 {
            GROUP_BLOCKS
        } else {
            PART_BLOCKS_PER_ROW * shape.sent
        };
        let pass = Pass { messages, subpackets: shape.subpackets, rounds: 1, part_blocks };
        Self { pass, shape, positions }
    }

    /// The positions of the pieces of some messages.
    pub(crate) fn positions_of(&self, messages: Range<usize>) -> Query {
        let subpackets = self.shape.subpackets;
        self.positions.slice(messages.start * subpackets..messages.end * subpackets)
    }

    /// Adds the pieces of some messages. A read's number is the position of its row.
    fn add<'a>(
        &self,
        store: &'a dyn Messages,
        stripe: Stripe,
        messages: Range<usize>,
        budget: &mut Budget<'a>,
        answer: &mut [u8],
    ) {
        let subpackets = self.shape.subpackets;
        for index in messages {
            let message = store.message(MessageIndex(index));
            for subpacket in 0..subpackets {
                let (taken, row) =
                    locate(self.positions.get(index * subpackets + subpacket), self.shape.sent);
                let bytes = Subpacket(subpacket as u32).of(message, stripe);
                budget.offer(Read { block: row, taken, bytes });
            }
        }
        budget.spend(|run| self.add_run(&run, stripe.block_size, answer));
    }

    fn add_run(&self, run: &Run<'_>, block_size: usize, answer: &mut [u8]) {
        let by_row = self.should_gather(run, answer.len()).then(|| self.sorted_by_row(run.reads));
        let reads = by_row.as_deref().unwrap_or(run.reads);
        for tile in tiles(run.len, TILE) {
            let start = run.offset + tile.start;
            let placed = reads.iter().map(|read| {
                (read.block as usize * block_size + start, (read.taken, cut(read.bytes, &tile)))
            });
            Kernel::best().scatter_add(answer, placed);
        }
    }

    /// It goes by public values alone. Reads of unequal length stay in order, since the kernel's
    /// time depends on which lengths it reads side by side.
    fn should_gather(&self, run: &Run<'_>, answer_bytes: usize) -> bool {
        answer_bytes >= GATHER_ANSWER_BYTES
            && run.len >= GATHER_BLOCK_BYTES
            && run.reads.len() >= GATHER_BLOCKS_PER_ROW * self.shape.sent
            && run.reads.iter().all(|read| read.bytes.len() == run.len)
    }

    /// A counting sort.
    fn sorted_by_row<'a>(&self, reads: &[Read<'a>]) -> Vec<Read<'a>> {
        let mut next = vec![0; self.shape.sent];
        reads.iter().for_each(|read| next[read.block as usize] += 1);
        let mut start = 0;
        for count in &mut next {
            start += std::mem::replace(count, start);
        }
        let mut sorted = reads.to_vec();
        for &read in reads {
            sorted[next[read.block as usize]] = read;
            next[read.block as usize] += 1;
        }
        sorted
    }
}

impl Answerer for Server {
    fn parts(&self, stripe: Stripe) -> usize {
        self.pass.parts(stripe)
    }

    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        let mut budget = Budget::new(stripe.block_size, self.shape.chance_taken());
        answer.fill(0);
        for group in self.pass.groups(stripe, part, GROUP_BLOCKS) {
            self.add(store, stripe, group, &mut budget, answer);
        }
    }

    fn sharing(&self) -> Option<Sharing<'_>> {
        Some(Sharing::of_pass(self.pass, self))
    }
}

impl SharedPass for Server {
    fn add_all(
        &self,
        store: &dyn Messages,
        stripe: Stripe,
        messages: Range<usize>,
        answer: &mut [u8],
    ) {
        self.add(store, stripe, messages, &mut Budget::everything(stripe.block_size), answer);
    }
}
