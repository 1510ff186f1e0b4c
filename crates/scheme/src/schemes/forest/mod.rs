//! Any demand in one pass: the wanted pieces are the edges of a tree on the D + 1 labels.
//!
//! Server 0 gets one end of each edge as the piece's label, and another server the other end. Their
//! rows v then differ by the edges at v, which decode from the leaves inward. With N servers, server
//! s + 1 differs from server 0 in subpacket s, by a tree of its own. docs/proofs.md proves that each
//! server's labels are uniform (SECURITY.md, rule 1).

mod tree;

use self::tree::{Edge, random_tree};
use super::labels::{Elimination, Row, piece_of, random_labels};
use crate::{
    Answer, Query, Randomness,
    client::{ClientSide, Demand},
    random::permutation,
};

pub(crate) struct Client(Elimination);

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let (wanted, subpackets) = (demand.wanted.len(), demand.subpackets);
        let mut first = random_labels(demand, random);
        let trees: Vec<_> = (0..subpackets).map(|_| renamed_tree(wanted, random)).collect();
        let pieces = |subpacket| {
            (0..wanted).map(move |slot| piece_of(demand, slot * subpackets + subpacket))
        };

        let mut elimination = Elimination::new(wanted * subpackets);
        for (subpacket, tree) in trees.iter().enumerate() {
            pieces(subpacket).zip(tree).for_each(|(piece, edge)| first.replace(piece, edge.tail));
            peel(tree, subpacket, subpackets, &mut elimination);
        }
        let mut queries = vec![first; demand.servers];
        for (subpacket, tree) in trees.iter().enumerate() {
            let query = &mut queries[subpacket + 1];
            pieces(subpacket).zip(tree).for_each(|(piece, edge)| query.replace(piece, edge.head));
        }
        (queries.into_iter().map(|query| query.into_query()).collect(), Self(elimination))
    }

    /// The rows and the pieces are tied by a square system, so there is nothing left to check.
    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        self.0.run(block_size, answers, messages);
        true
    }
}

/// The edge of each wanted message. The two permutations make either end uniform.
fn renamed_tree(edges: usize, random: &mut impl Randomness) -> Vec<Edge> {
    let tree = random_tree(edges, random);
    let (labels, order) = (permutation(edges + 1, random), permutation(edges, random));
    let rename =
        |Edge { tail, head }| Edge { tail: labels[tail as usize], head: labels[head as usize] };
    order.iter().map(|&index| rename(tree[index as usize])).collect()
}

/// Takes the leaves off the tree of one subpacket until only its root is left, the label without a
/// row. A leaf's row gives its edge, which is then cancelled from the row at the other end.
fn peel(tree: &[Edge], subpacket: usize, subpackets: usize, elimination: &mut Elimination) {
    let root = tree.len();
    // For each label, how many edges are left at it, and the XOR of their numbers.
    let (mut degree, mut edges_at) = (vec![0u32; root + 1], vec![0; root + 1]);
    for (number, edge) in tree.iter().enumerate() {
        for end in [edge.tail, edge.head] {
            degree[end as usize] += 1;
            edges_at[end as usize] ^= number;
        }
    }

    let piece = |edge: usize| (edge * subpackets + subpacket) as u32;
    let mut leaves: Vec<usize> = (0..root).filter(|&label| degree[label] == 1).collect();
    let mut peeled = Vec::with_capacity(root);
    while let Some(leaf) = leaves.pop() {
        let edge = edges_at[leaf];
        let parent = (tree[edge].tail ^ tree[edge].head) as usize ^ leaf;
        let row =
            |server: usize| Row { server: server as u8, is_sent: true, position: leaf as u32 };
        elimination.differences[piece(edge) as usize] = [row(0), row(subpacket + 1)];
        peeled.push((edge, parent));
        degree[parent] -= 1;
        edges_at[parent] ^= edge;
        leaves.extend((degree[parent] == 1 && parent != root).then_some(parent));
    }
    // By now the one edge left at each label is the one towards the root.
    for (edge, parent) in peeled {
        let next = (parent != root).then(|| piece(edges_at[parent]));
        elimination.additions.push((piece(edge), next));
    }
}
