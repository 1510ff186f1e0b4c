//! An XOR sharing of the selection: one bit for each message and round.
//!
//! All servers but the last get independent uniform bits. The last gets those that make the XOR of
//! all queries 1 at the wanted message and 0 elsewhere, so any T of the T + 1 queries are uniform
//! (SECURITY.md, rule 1). Servers answer them as they do `compact` with one subpacket.

use abpir_kernel::Kernel;

use super::compact::{random_digits, wanted_positions};
use crate::{
    Answer, Query, Randomness,
    bits::Packed,
    client::{ClientSide, Demand},
};

pub(crate) struct Client;

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let mut selection = Packed::zeros(demand.messages * demand.wanted.len(), 2);
        wanted_positions(demand).for_each(|at| selection.set(at, 1));

        let mut queries: Vec<Query> =
            (1..demand.servers).map(|_| random_digits(demand, random).into_query()).collect();
        let mut last = selection.into_query();
        Kernel::best().xor_add(&mut last.0, queries.iter().map(|query| &query.0[..]));
        queries.push(last);
        (queries, Self)
    }

    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        add_answers(answers, messages)
    }
}

/// Decodes where the servers' selections add up to the wanted message. Every byte of every answer
/// enters it, so nothing is left to check (rule 7).
pub(super) fn add_answers(answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
    Kernel::best().xor_sum(messages, answers.iter().map(|answer| answer.1));
    true
}
