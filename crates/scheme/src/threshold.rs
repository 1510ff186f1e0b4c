//! A polynomial sharing of the selection, for servers that collude, lie or go missing.
//!
//! Each subpacket of each message gets a polynomial of degree below L + T. Its low L coefficients
//! are zero, except a 1 at position ℓ for subpacket ℓ of the wanted message; its top T are uniform,
//! so its values at any T nonzero points are too. A server gets the values at its own point and
//! returns the weighted sum. The answers are a Reed–Solomon word whose low L coefficients are the
//! wanted message; [`Quorum`](crate::Quorum) picks L + T right ones.

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{
    Answer, Answerer, Built, Decode, Fetch, Messages, Randomness, Subpacket, block,
    matrix::{Matrix, point, powers},
    sweep::{Sweep, cut, tiles},
};

/// A tile of each block of a group fits in the second-level cache.
const GROUP_BLOCKS: usize = 32;
const SHARED_TILE: usize = 4 << 10;

pub(crate) fn request(fetch: &Fetch<'_>, collusion: usize, random: &mut impl Randomness) -> Built {
    let (rounds, subpackets) = (fetch.wanted.len(), fetch.subpackets);
    let len = fetch.messages * rounds * subpackets;
    let powers: Vec<Vec<u8>> = (0..fetch.servers)
        .map(|s| powers(point(s)).take(subpackets + collusion).collect())
        .collect();

    let mut queries = vec![vec![0; len]; fetch.servers];
    for (query, powers) in queries.iter_mut().zip(&powers) {
        for (round, wanted) in fetch.wanted.iter().enumerate() {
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
    (queries, Box::new(Interpolation { subpackets }))
}

/// A query on the server: a weight for each message, round and subpacket, nested in that order.
pub(crate) struct Weights {
    sweep: Sweep,
    weights: Vec<u8>,
}

impl Weights {
    pub(crate) fn new(messages: usize, subpackets: usize, rounds: usize, weights: Vec<u8>) -> Self {
        Self { sweep: Sweep { messages, subpackets, rounds }, weights }
    }
}

impl Answerer for Weights {
    fn parts(&self, stripe: Stripe) -> usize {
        self.sweep.parts(stripe)
    }

    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        let Sweep { subpackets, rounds, .. } = self.sweep;
        let tile = if rounds > 1 { SHARED_TILE } else { stripe.block_size };
        let mut blocks = Vec::new();
        answer.fill(0);
        for group in self.sweep.groups(stripe, part, GROUP_BLOCKS) {
            blocks.clear();
            for message in group.clone().map(|index| store.message(MessageIndex(index))) {
                blocks.extend(
                    (0..subpackets as u32).map(|index| Subpacket(index).of(message, stripe)),
                );
            }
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
}

struct Interpolation {
    subpackets: usize,
}

impl Decode for Interpolation {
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
