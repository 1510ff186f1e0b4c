//! The server's side: the rounds of several queries, answered as if they were those of one.
//!
//! Each block is then added once for eight clients, into the bucket that their digits choose.

use std::ops::Range;

use abpir_planner::{MessageIndex, Stripe};

use super::{
    Server,
    sums::{self, Rows},
};
use crate::{
    Messages, Subpacket,
    equal_work::{Budget, Read},
};

#[derive(Default)]
pub(crate) struct Together<'a> {
    /// Each round with its query, and its row of that query's answer.
    rounds: Vec<(&'a Server, usize)>,
    rows: Vec<&'a mut [u8]>,
}

impl<'a> Together<'a> {
    /// Adds a query, which must have as many subpackets as the others.
    pub(crate) fn push(&mut self, query: &'a Server, answer: &'a mut [u8], stripe: Stripe) {
        for (round, row) in answer.chunks_mut(stripe.block_size).enumerate() {
            self.rounds.push((query, round));
            self.rows.push(row);
        }
    }

    /// Adds what `messages` give to every answer, and reads all their blocks.
    pub(crate) fn add_all(&mut self, store: &dyn Messages, stripe: Stripe, messages: Range<usize>) {
        let Some(subpackets) = self.rounds.first().map(|(query, _)| query.subpackets()) else {
            return;
        };
        let takers = |block: u32, rounds: Range<usize>| {
            let message = messages.start + (block / subpackets) as usize;
            let digit = (block % subpackets + 1) as usize;
            let takes = |&(query, round): &(&Server, usize)| query.digit(message, round) == digit;
            self.rounds[rounds]
                .iter()
                .rev()
                .fold(0, |bits, round| bits << 1 | u8::from(takes(round)))
        };

        let (mut budget, mut block) = (Budget::everything(stripe.block_size), 0);
        for message in messages.clone().map(|index| store.message(MessageIndex(index))) {
            for bytes in (0..subpackets).map(|subpacket| Subpacket(subpacket).of(message, stripe)) {
                // A sum of one round goes by this flag, and any other by `takers`.
                budget.offer(Read { block, taken: takers(block, 0..1) == 1, bytes });
                block += 1;
            }
        }
        budget.spend(|run| {
            sums::add(&run, takers, &mut Rows { rows: &mut self.rows, offset: run.offset });
        });
    }
}
