//! The server's side: each row of the answer gathers its terms from the store.
//!
//! The number of terms is public, but a term may fall in padding that is not stored. So they are
//! read through [`StandIns`] (SECURITY.md, rule 1).

use abpir_kernel::{Kernel, prefetch};
use abpir_planner::{Footprint, MessageIndex, Stripe, SumCount, Unfit};

use super::{Sum, subsets};
use crate::{
    Answerer, Messages, Subpacket,
    bits::Packed,
    equal_work::{StandIns, Stored},
};

/// A query on the server. It stays packed, so it takes no more memory than it took to send.
pub(crate) struct Server {
    messages: usize,
    subpackets: usize,
    /// How many terms each message has.
    terms_each: usize,
    counts: Vec<SumCount>,
    indices: Packed,
}

impl Server {
    pub(crate) fn new(
        messages: usize,
        footprint: &Footprint,
        counts: &[SumCount],
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let (terms, subpackets) = (footprint.terms as usize, footprint.subpackets);
        let indices = Packed::parse(query, terms, subpackets)?;
        Ok(Self {
            messages,
            subpackets,
            terms_each: terms / messages,
            counts: counts.to_vec(),
            indices,
        })
    }

    pub(super) fn list(&self) -> Vec<Sum> {
        let mut sums = Vec::new();
        self.for_each(|messages, first| {
            let terms = self.terms(messages, first);
            sums.push(terms.map(|(message, subpacket)| (message, subpacket.0)).collect());
        });
        sums
    }

    /// The terms of the sum over `messages` whose first index is at `first`.
    fn terms(
        &self,
        messages: &[usize],
        first: usize,
    ) -> impl Iterator<Item = (MessageIndex, Subpacket)> {
        let term = |(&message, at)| (MessageIndex(message), Subpacket(self.indices.get(at)));
        messages.iter().zip(first..).map(term)
    }

    /// Calls `visit` with the messages of each sum and the position of its first index.
    fn for_each(&self, mut visit: impl FnMut(&[usize], usize)) {
        let mut first = 0;
        for &SumCount { terms, count } in &self.counts {
            subsets::for_each(self.messages, terms, |messages| {
                for _ in 0..count {
                    visit(messages, first);
                    first += terms;
                }
            });
        }
    }
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let kernel = Kernel::best();
        let stored = Stored { store, stripe, messages: self.messages, subpackets: self.subpackets };
        let mut stand_ins = StandIns::new(stored, self.terms_each, |visit| {
            self.for_each(|messages, first| {
                self.terms(messages, first)
                    .for_each(|(message, subpacket)| visit(message, subpacket));
            });
        });

        let mut rows = answer.chunks_mut(stripe.block_size);
        // Each row is summed one turn late, while the blocks of the next are on their way.
        let mut due = None;
        let (mut blocks, mut next) = (Vec::new(), Vec::new());
        self.for_each(|messages, first| {
            for (message, subpacket) in self.terms(messages, first) {
                stand_ins.read(message, subpacket, &mut next);
            }
            next.iter().for_each(|(_, block)| prefetch(&block[..block.len().min(256)]));
            if let Some(row) = std::mem::replace(&mut due, rows.next()) {
                kernel.masked_sum(row, blocks.drain(..));
            }
            std::mem::swap(&mut blocks, &mut next);
        });
        if let Some(row) = due {
            kernel.masked_sum(row, blocks);
        }
    }
}
