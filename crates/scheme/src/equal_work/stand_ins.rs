//! Makes a term cost the same whether its block is stored, partly stored or all padding.
//!
//! That matters only in the stripe where the stored bytes of its message end. There the message has
//! some whole blocks, then perhaps a partial one, and then none. Each of its terms reads one whole
//! block and the partial one, and masks out whichever is not its own.
//!
//! A term whose own block is not whole reads a stand-in. Blocks that no term takes stand in first,
//! so the number of different blocks that come from memory is the same for every query too.

use std::hint::select_unpredictable;

use abpir_kernel::Masked;
use abpir_planner::{MessageIndex, Stripe};

use crate::{
    Messages, Subpacket,
    blocks::{block, stored_range},
};

/// Marks a block that a term takes. No subpacket has so high a number.
const TAKEN: u32 = u32::MAX;

/// The reads of the terms of one stripe.
pub(crate) struct StandIns<'a> {
    stored: Stored<'a>,
    /// The stand-ins of each message in their order of use, as many as it has terms. One more entry
    /// at the end takes the accesses that do not count, so that they need no branch.
    queues: Vec<u32>,
    /// For each message, where its next stand-in is in `queues`.
    next: Vec<u32>,
}

/// One stripe of the store.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(crate) store: &'a dyn Messages,
    pub(crate) stripe: Stripe,
    /// K.
    pub(crate) messages: usize,
    /// L.
    pub(crate) subpackets: usize,
}

impl<'a> StandIns<'a> {
    /// For a query with `terms_each` terms of each message. `list_terms` shows them all to its
    /// argument.
    pub(crate) fn new(
        stored: Stored<'a>,
        terms_each: usize,
        list_terms: impl FnOnce(&mut dyn FnMut(MessageIndex, Subpacket)),
    ) -> Self {
        let messages = || (0..stored.messages).map(MessageIndex);
        let whole_blocks = |message| stored.of(message).len() / stored.stripe.block_size;
        if !messages().any(|message| (1..stored.subpackets).contains(&whole_blocks(message))) {
            return Self { stored, queues: Vec::new(), next: Vec::new() };
        }

        // A message's first blocks are enough: each that is taken is one term less to stand in for.
        let mut queues = Vec::with_capacity(stored.messages * terms_each + 1);
        for message in messages() {
            queues.extend((0..whole_blocks(message).max(1) as u32).cycle().take(terms_each));
        }
        let unused = queues.len();
        queues.push(TAKEN);

        list_terms(&mut |message, subpacket| {
            let index = subpacket.0 as usize;
            let is_queued = (index < terms_each) & stored.is_whole(stored.of(message), subpacket);
            queues[select_unpredictable(is_queued, message.0 * terms_each + index, unused)] = TAKEN;
        });
        queues.chunks_exact_mut(terms_each).for_each(move_untaken_to_front);
        let next = messages().map(|message| (message.0 * terms_each) as u32).collect();
        Self { stored, queues, next }
    }

    /// Appends the reads whose masked sum is one term. Each term may be asked for once.
    #[inline]
    pub(crate) fn read(
        &mut self,
        message: MessageIndex,
        subpacket: Subpacket,
        reads: &mut Vec<Masked<'a>>,
    ) {
        let (bytes, block_size) = (self.stored.of(message), self.stored.stripe.block_size);
        if bytes.len() as u64 == self.stored.offset_of(self.stored.subpackets) {
            return reads.push((true, block(bytes, subpacket.0 as usize, block_size)));
        }
        let whole_blocks = bytes.len() / block_size;
        // A queue is missing only if the store's file was overwritten since they were made.
        if whole_blocks > 0
            && let Some(next) = self.next.get_mut(message.0)
        {
            let is_whole = self.stored.is_whole(bytes, subpacket);
            let index = select_unpredictable(is_whole, subpacket.0, self.queues[*next as usize]);
            *next += u32::from(!is_whole);
            let start = self.stored.offset_of(index as usize);
            reads.push((is_whole, stored_range(bytes, start, block_size as u64)));
        }
        let partial = &bytes[whole_blocks * block_size..];
        if !partial.is_empty() {
            reads.push((subpacket.0 as usize == whole_blocks, partial));
        }
    }
}

impl<'a> Stored<'a> {
    /// What is stored of this stripe of `message`.
    #[inline]
    fn of(&self, message: MessageIndex) -> &'a [u8] {
        stored_range(
            self.store.message(message),
            self.stripe.offset,
            self.offset_of(self.subpackets),
        )
    }

    #[inline]
    fn is_whole(&self, bytes: &[u8], subpacket: Subpacket) -> bool {
        self.offset_of(subpacket.0 as usize + 1) <= bytes.len() as u64
    }

    /// Where a block starts in the stripe.
    #[inline]
    fn offset_of(&self, block: usize) -> u64 {
        block as u64 * self.stripe.block_size as u64
    }
}

fn move_untaken_to_front(queue: &mut [u32]) {
    let mut kept = 0;
    for index in 0..queue.len() {
        let block = queue[index];
        queue[kept] = block;
        kept += usize::from(block != TAKEN);
    }
}
