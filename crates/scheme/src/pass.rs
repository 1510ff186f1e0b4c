//! What the schemes with rounds share: one pass over the store that answers all rounds at once.
//!
//! The pass is cut into parts of neighbouring messages. Within a part, a group of blocks is taken a
//! tile at a time, so that it comes from memory once and from the cache for every later round.

use std::ops::Range;

use abpir_planner::Stripe;

/// The store bytes in one part of a stripe's work.
const PART_BYTES: usize = 64 << 20;

/// The dimensions of a query with rounds.
#[derive(Clone, Copy)]
pub(crate) struct Pass {
    pub(crate) messages: usize,
    pub(crate) subpackets: usize,
    pub(crate) rounds: usize,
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
        let (len, group) = (self.part_len(stripe), (blocks / self.subpackets).max(1));
        let end = self.messages.min((part + 1) * len);
        (part * len..end).step_by(group).map(move |first| first..end.min(first + group))
    }

    fn part_len(&self, stripe: Stripe) -> usize {
        // A tiny block still costs a cache line, and a look at the query for each round.
        let cost = stripe.block_size.max(64 * self.rounds);
        (PART_BYTES / self.subpackets.saturating_mul(cost)).max(1)
    }
}

/// The byte ranges of a block, `tile` at a time.
pub(crate) fn tiles(block_size: usize, tile: usize) -> impl Iterator<Item = Range<usize>> {
    (0..block_size).step_by(tile).map(move |start| start..block_size.min(start + tile))
}

/// As much of `tile` as a block has that may lack its padding.
#[inline]
pub(crate) fn cut<'a>(block: &'a [u8], tile: &Range<usize>) -> &'a [u8] {
    block.get(tile.start..block.len().min(tile.end)).unwrap_or_default()
}
