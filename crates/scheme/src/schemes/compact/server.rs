//! The server's side: each block is added once for up to eight rounds, not once for each.
//!
//! The blocks are sorted into buckets by which of those rounds take them. The buckets are added to
//! a running sum in Gray code order, where exactly one round starts or stops taking at each step.
//! That round's row gets the running sum, and so ends up with all that lies between its starts and
//! its stops.

use std::ops::Range;

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe, Unfit};

use crate::{
    Answerer, Messages, Subpacket,
    bits::Packed,
    blocks::block_mut,
    pass::{Pass, cut, tiles},
};

/// The blocks that are sorted together. With more, the 256 steps of a Gray code cost less each.
const GROUP_BLOCKS: usize = 2048;

/// The tile when a group is visited more than once, so that it stays in the last-level cache.
const SHARED_TILE: usize = 8 << 10;

/// The tile otherwise, so that the running sum stays in the second-level cache.
const SINGLE_TILE: usize = 64 << 10;

/// A query on the server: the digits of all rounds for one message, then those for the next.
pub(crate) struct Server {
    pass: Pass,
    digits: Packed,
}

/// For some neighbouring rounds, the blocks by the bit mask of the rounds that take them.
struct Buckets<'a> {
    rounds: Range<usize>,
    by_mask: Vec<Vec<&'a [u8]>>,
}

impl Server {
    pub(crate) fn new(
        messages: usize,
        subpackets: usize,
        rounds: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let digits = Packed::parse(query, messages * rounds, subpackets + 1)?;
        Ok(Self { pass: Pass { messages, subpackets, rounds }, digits })
    }

    fn sort<'a>(
        &self,
        store: &'a dyn Messages,
        stripe: Stripe,
        group: Range<usize>,
        into: &mut Buckets<'a>,
    ) {
        into.by_mask.iter_mut().for_each(Vec::clear);
        let mut masks = vec![0; self.pass.subpackets + 1];
        for index in group {
            let message = store.message(MessageIndex(index));
            for (bit, round) in into.rounds.clone().enumerate() {
                masks[self.digits.get(index * self.pass.rounds + round) as usize] |= 1 << bit;
            }
            // Bucket 0 is never read. Filling it anyway spares a branch that cannot be predicted.
            for (mask, subpacket) in masks[1..].iter_mut().zip(0..) {
                into.by_mask[std::mem::take(mask)].push(Subpacket(subpacket).of(message, stripe));
            }
        }
    }
}

impl Answerer for Server {
    fn parts(&self, stripe: Stripe) -> usize {
        self.pass.parts(stripe)
    }

    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        let mut groups = self.pass.groups(stripe, part, GROUP_BLOCKS).peekable();
        // A bucket should get four messages or so, or the steps cost more than they save.
        let widest =
            groups.peek().map_or(1, |group| (group.len() / 4).clamp(2, 256).ilog2() as usize);
        let width = self.pass.rounds.div_ceil(self.pass.rounds.div_ceil(widest));
        let buckets =
            |rounds: Range<usize>| Buckets { by_mask: vec![Vec::new(); 1 << rounds.len()], rounds };
        let mut sets: Vec<_> = tiles(self.pass.rounds, width).map(buckets).collect();
        let tile = stripe.block_size.min(if sets.len() > 1 { SHARED_TILE } else { SINGLE_TILE });
        let mut sum = vec![0; tile];

        answer.fill(0);
        for group in groups {
            sets.iter_mut().for_each(|set| self.sort(store, stripe, group.clone(), set));
            for tile in tiles(stripe.block_size, tile) {
                for set in &sets {
                    set.add(&tile, &mut sum[..tile.len()], answer, stripe.block_size);
                }
            }
        }
    }
}

impl Buckets<'_> {
    fn add(&self, tile: &Range<usize>, sum: &mut [u8], answer: &mut [u8], block_size: usize) {
        let kernel = Kernel::best();
        sum.fill(0);
        for step in 1..self.by_mask.len() {
            kernel
                .xor_add(sum, self.by_mask[step ^ step >> 1].iter().map(|block| cut(block, tile)));
            // After the last step the code returns to 0, by way of its highest bit.
            let bit = ((step + 1).trailing_zeros() as usize).min(self.rounds.len() - 1);
            kernel.xor_add(
                &mut block_mut(answer, self.rounds.start + bit, block_size)[tile.clone()],
                [&*sum],
            );
        }
    }
}
