//! The distributed point function of Boyle, Gilboa and Ishai, "Function Secret Sharing: Improvements
//! and Extensions" (CCS 2016), for two servers.
//!
//! A key grows into a binary tree of seeds, whose leaves hold one bit for each message. The two keys'
//! trees are equal but for the path to the wanted message, so their bits add up to 1 there and to 0
//! elsewhere. One key alone looks uniform to anyone who cannot tell AES-128 from a random permutation
//! (SECURITY.md, rule 1).
//!
//! A query holds one key for each round.

mod key;
mod node;

use abpir_planner::dpf::{LEAF_BITS, Tree, WORD_BYTES};

use self::key::Key;
use super::{compact, xor};
use crate::{
    Answer, Query, Randomness,
    client::{ClientSide, Demand},
};

pub(crate) struct Client;

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let tree = Tree::new(demand.messages);
        let mut queries = vec![Query(Vec::new()); 2];
        for wanted in demand.wanted {
            for (key, query) in Key::pair(tree, wanted.0, random).iter().zip(&mut queries) {
                key.write(&mut query.0);
            }
        }
        (queries, Self)
    }

    fn decode(&mut self, _: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        xor::add_answers(answers, messages)
    }
}

/// Expands a query of the right length. Any bytes will do.
///
/// The bits of an honest key cannot be told from independent ones, so they keep to the budget of equal
/// work as those of `xor` do.
pub(crate) fn server(messages: usize, rounds: usize, query: &[u8]) -> compact::Server {
    let tree = Tree::new(messages);
    let mut bits = Vec::with_capacity(rounds * tree.leaves * WORD_BYTES);
    for key in query.chunks_exact(tree.key_bytes()) {
        Key::read(tree, key).expand(&mut bits);
    }
    compact::Server::of_bits(messages, rounds, bits, tree.leaves * LEAF_BITS)
}
