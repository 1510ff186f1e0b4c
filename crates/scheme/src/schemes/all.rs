//! Download everything. The query has no secret part.

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Shape, Stripe};

use crate::{
    Answer, Answerer, Messages, Query, Randomness, Subpacket,
    blocks::block,
    client::{ClientSide, Demand},
};

pub(crate) struct Client {
    /// The row of the answer that holds each message to decode.
    rows: Vec<usize>,
}

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, _: &mut impl Randomness) -> (Vec<Query>, Self) {
        let Shape::All { first, .. } = *demand.shape else {
            unreachable!("a plan of `all` has its shape");
        };
        let rows = demand.wanted.iter().map(|message| message.0 - first).collect();
        (vec![Query(Vec::new()); demand.servers], Self { rows })
    }

    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        for (message, &row) in messages.chunks_mut(block_size).zip(&self.rows) {
            message.copy_from_slice(block(answers[0].1, row, block_size));
        }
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
