//! The server's side: each row of the answer gathers its terms from the store.

use abpir_kernel::{Kernel, prefetch};
use abpir_planner::{Footprint, MessageIndex, Stripe, SumCount, Unfit};

use super::{Sum, subsets};
use crate::{Answerer, Messages, Subpacket, bits::Packed};

/// A query on the server. It stays packed, so it takes no more memory than it took to send.
pub(crate) struct Server {
    messages: usize,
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
        let indices = Packed::parse(query, footprint.terms as usize, footprint.subpackets)?;
        Ok(Self { messages, counts: counts.to_vec(), indices })
    }

    pub(super) fn list(&self) -> Vec<Sum> {
        let mut sums = Vec::new();
        self.for_each(|messages, first| {
            let term = |(&message, at)| (MessageIndex(message), self.indices.get(at));
            sums.push(messages.iter().zip(first..).map(term).collect());
        });
        sums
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
        let mut rows = answer.chunks_mut(stripe.block_size);
        // Each row is summed one turn late, while the blocks of the next are on their way.
        let mut due = None;
        let (mut blocks, mut next) = (Vec::new(), Vec::new());
        self.for_each(|messages, first| {
            next.extend(messages.iter().zip(first..).map(|(&message, at)| {
                Subpacket(self.indices.get(at)).of(store.message(MessageIndex(message)), stripe)
            }));
            next.iter().for_each(|block| prefetch(&block[..block.len().min(256)]));
            if let Some(row) = std::mem::replace(&mut due, rows.next()) {
                kernel.xor_sum(row, blocks.drain(..));
            }
            std::mem::swap(&mut blocks, &mut next);
        });
        if let Some(row) = due {
            kernel.xor_sum(row, blocks);
        }
    }
}
