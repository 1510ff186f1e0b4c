//! Download everything. The query has no secret part.

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{
    Answer, Answerer, Messages, Query, Randomness, Subpacket,
    client::{ClientSide, Demand},
};

pub(crate) struct Client;

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, _: &mut impl Randomness) -> (Vec<Query>, Self) {
        (vec![Query(Vec::new()); demand.servers], Self)
    }

    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        messages.copy_from_slice(answers[0].1);
        true
    }
}

pub(crate) struct Server {
    /// The first of the messages to send.
    pub(crate) first: usize,
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        for (row, message) in answer.chunks_mut(stripe.block_size).zip(self.first..) {
            let block = Subpacket(0).of(store.message(MessageIndex(message)), stripe);
            Kernel::best().xor_sum(row, [block]);
        }
    }
}
