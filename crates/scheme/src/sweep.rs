//! One pass over the store, in address order, that answers all rounds of a query.

use std::ops::Range;

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{Messages, Subpacket};

/// The store bytes in one part of a stripe's work.
const PART_BYTES: usize = 32 << 20;

/// The dimensions of a query with rounds.
#[derive(Clone, Copy)]
pub(crate) struct Sweep {
    pub(crate) messages: usize,
    pub(crate) subpackets: usize,
    pub(crate) rounds: usize,
}

/// The terms of one round within a group of messages.
pub(crate) struct Terms {
    /// The coefficient and the position among the group's blocks.
    list: Vec<(u8, u32)>,
    len: usize,
    first_block: u32,
}

impl Terms {
    #[inline]
    pub(crate) fn push_if(&mut self, take: bool, coefficient: u8, subpacket: Subpacket) {
        self.list[self.len] = (coefficient, self.first_block.wrapping_add(subpacket.0));
        self.len += usize::from(take);
    }
}

impl Sweep {
    pub(crate) fn parts(&self, stripe: Stripe) -> usize {
        self.messages.div_ceil(self.part_len(stripe))
    }

    fn part_len(&self, stripe: Stripe) -> usize {
        (PART_BYTES / (self.subpackets * stripe.block_size.max(64))).max(1)
    }

    fn part(&self, stripe: Stripe, part: usize) -> Range<usize> {
        let len = self.part_len(stripe);
        part * len..self.messages.min((part + 1) * len)
    }

    pub(crate) fn run(
        &self,
        store: &dyn Messages,
        stripe: Stripe,
        part: usize,
        answer: &mut [u8],
        select: impl Fn(MessageIndex, usize, &mut Terms),
    ) {
        answer.fill(0);
        let mut terms = Terms { list: vec![(0, 0); self.subpackets], len: 0, first_block: 0 };
        for message in self.part(stripe, part).map(MessageIndex) {
            for (round, row) in answer.chunks_mut(stripe.block_size).enumerate() {
                terms.len = 0;
                select(message, round, &mut terms);
                let blocks = terms.list[..terms.len]
                    .iter()
                    .map(|&(c, s)| (c, Subpacket(s).of(store.message(message), stripe)));
                Kernel::best().mul_add(row, blocks);
            }
        }
    }
}
