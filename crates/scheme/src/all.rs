//! Download everything. The query has no secret part.

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{Answer, Answerer, Built, Decode, Fetch, Messages, Subpacket};

pub(crate) fn request(fetch: &Fetch<'_>) -> Built {
    (vec![Vec::new(); fetch.servers], Box::new(Verbatim))
}

pub(crate) struct Range {
    pub(crate) first: usize,
}

impl Answerer for Range {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        for (row, message) in answer.chunks_mut(stripe.block_size).zip(self.first..) {
            Kernel::best()
                .xor_sum(row, [Subpacket(0).of(store.message(MessageIndex(message)), stripe)]);
        }
    }
}

struct Verbatim;

impl Decode for Verbatim {
    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        messages.copy_from_slice(answers[0].1);
        true
    }
}
