//! One pass over the store, which answers all rounds or rows of a query at once.
//!
//! The pass is cut into parts of neighbouring messages. Within a part, a group of blocks is taken a
//! tile at a time, so that it comes from memory once and from the cache for every later round.

use std::ops::Range;

pub(crate) use abpir_planner::GROUP_BLOCKS;
use abpir_planner::Stripe;

/// The store bytes in one part of a stripe's work…
const PART_BYTES: usize = 64 << 20;

/// …and how far a part may grow to hold [`Pass::part_blocks`].
const LARGEST_PART_BYTES: usize = 512 << 20;

/// The dimensions of a query with rounds.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub(crate) messages: usize,
    pub(crate) subpackets: usize,
    pub(crate) rounds: usize,
    /// The blocks that a part should hold at least.
    pub(crate) part_blocks: usize,
}

impl Pass {
    pub(crate) fn parts(&self, stripe: Stripe) -> usize {
        self.messages.div_ceil(self.part_len(stripe))
    }

    /// The messages of one part, in groups of about `blocks` blocks.
    pub(crate) fn groups(
        &self,
        stripe: Stripe,
        part: usize,
        blocks: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let len = self.part_len(stripe);
        self.groups_of(part * len..self.messages.min((part + 1) * len), blocks)
    }

    /// `messages`, in groups of about `blocks` blocks.
    pub(crate) fn groups_of(
        &self,
        messages: Range<usize>,
        blocks: usize,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        runs(messages, (blocks / self.subpackets).max(1))
    }

    /// The messages in a part.
    pub(crate) fn part_len(&self, stripe: Stripe) -> usize {
        // A tiny block still costs a cache line, and a look at the query for each round.
        let cost = stripe.block_size.max(64 * self.rounds);
        // Other clients wait for a part, and many rounds make each of its bytes take longer.
        let largest = (LARGEST_PART_BYTES / self.rounds.div_ceil(16)).max(PART_BYTES);
        let blocks = self.part_blocks.clamp(PART_BYTES / cost, largest / cost);
        (blocks / self.subpackets).max(1)
    }
}

/// The ranges that cover `0..len`, `tile` at a time.
pub(crate) fn tiles(len: usize, tile: usize) -> impl Iterator<Item = Range<usize>> {
    runs(0..len, tile)
}

/// The ranges that cover `whole`, `len` at a time.
pub(crate) fn runs(whole: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    let end = whole.end;
    whole.step_by(len).map(move |start| start..end.min(start + len))
}

/// As much of `tile` as a block has that may lack its padding.
#[inline]
pub(crate) fn cut<'a>(block: &'a [u8], tile: &Range<usize>) -> &'a [u8] {
    block.get(tile.start..block.len().min(tile.end)).unwrap_or_default()
}
