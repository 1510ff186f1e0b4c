//! A polynomial sharing of the selection, for servers that collude, lie or go missing.
//!
//! Each subpacket of each message gets a polynomial of degree below L + T. Its low L coefficients
//! are zero, except a 1 at position ℓ for subpacket ℓ of the wanted message; its top T are uniform,
//! so its values at any T nonzero points are too (SECURITY.md, rule 1). A server gets the values at
//! its own point and returns the weighted sum. The answers are a Reed–Solomon word whose low L
//! coefficients are the wanted message; [`Quorum`](crate::Quorum) picks L + T right ones.

use std::ops::Range;

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{
    Answer, Answerer, Messages, Query, Randomness, Subpacket,
    blocks::block,
    client::{ClientSide, Demand},
    matrix::{Matrix, point, powers},
    pass::{Pass, cut, tiles},
    shared::{SharedPass, Sharing},
};

/// A tile of each block of a group fits in the second-level cache.
const GROUP_BLOCKS: usize = 32;
const SHARED_TILE: usize = 4 << 10;

pub(crate) struct Client {
    subpackets: usize,
}

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let Demand { subpackets, collusion, .. } = *demand;
        let rounds = demand.wanted.len();
        let len = demand.messages * rounds * subpackets;
        let powers: Vec<Vec<u8>> = (0..demand.servers)
            .map(|s| powers(point(s)).take(subpackets + collusion).collect())
            .collect();

        let mut queries = vec![vec![0; len]; demand.servers];
        for (query, powers) in queries.iter_mut().zip(&powers) {
            for (round, wanted) in demand.wanted.iter().enumerate() {
                let at = (wanted.0 * rounds + round) * subpackets;
                query[at..at + subpackets].copy_from_slice(&powers[..subpackets]);
            }
        }
        let mut coefficients = vec![0; len];
        for degree in subpackets..subpackets + collusion {
            coefficients.fill_with(|| random.below(256) as u8);
            for (query, powers) in queries.iter_mut().zip(&powers) {
                Kernel::best().mul_add(query, [(powers[degree], &coefficients[..])]);
            }
        }
        (queries.into_iter().map(Query).collect(), Self { subpackets })
    }

    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        let coefficients = Matrix::interpolation(answers.iter().map(|answer| answer.0));
        for (index, subpacket) in messages.chunks_mut(block_size).enumerate() {
            let (round, degree) = (index / self.subpackets, index % self.subpackets);
            let values = answers.iter().map(|answer| block(answer.1, round, block_size));
            Kernel::best().mul_sum(subpacket, coefficients.row(degree).iter().copied().zip(values));
        }
        true
    }
}

/// A query on the server: a weight for each message, round and subpacket, nested in that order.
///
/// Every block is multiplied, also by a weight of 0, so all queries take the same work
/// (SECURITY.md, rule 1).
pub(crate) struct Server {
    pass: Pass,
    weights: Vec<u8>,
}

impl Server {
    pub(crate) fn new(messages: usize, subpackets: usize, rounds: usize, weights: Vec<u8>) -> Self {
        Self { pass: Pass { messages, subpackets, rounds, part_blocks: 1 }, weights }
    }

    fn add_group(
        &self,
        store: &dyn Messages,
        stripe: Stripe,
        group: Range<usize>,
        answer: &mut [u8],
    ) {
        let Pass { subpackets, rounds, .. } = self.pass;
        let mut blocks = Vec::with_capacity(group.len() * subpackets);
        for message in group.clone().map(|index| store.message(MessageIndex(index))) {
            blocks.extend((0..subpackets as u32).map(|index| Subpacket(index).of(message, stripe)));
        }
        let tile = if rounds > 1 { SHARED_TILE } else { stripe.block_size };
        for tile in tiles(stripe.block_size, tile) {
            for (round, row) in answer.chunks_mut(stripe.block_size).enumerate() {
                let weights = group
                    .clone()
                    .flat_map(|k| block(&self.weights, k * rounds + round, subpackets));
                let terms = weights.copied().zip(blocks.iter().map(|block| cut(block, &tile)));
                Kernel::best().mul_add(&mut row[tile.clone()], terms);
            }
        }
    }
}

impl Answerer for Server {
    fn parts(&self, stripe: Stripe) -> usize {
        self.pass.parts(stripe)
    }

    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        answer.fill(0);
        for group in self.pass.groups(stripe, part, GROUP_BLOCKS) {
            self.add_group(store, stripe, group, answer);
        }
    }

    fn sharing(&self) -> Option<Sharing<'_>> {
        Some(Sharing::of_pass(self.pass, self))
    }
}

impl SharedPass for Server {
    fn add_all(
        &self,
        store: &dyn Messages,
        stripe: Stripe,
        messages: Range<usize>,
        answer: &mut [u8],
    ) {
        for group in self.pass.groups_of(messages, GROUP_BLOCKS) {
            self.add_group(store, stripe, group, answer);
        }
    }
}
