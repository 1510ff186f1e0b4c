//! A random tree whose edges' tails fall together as uniform labels would, and whose heads do too.
//!
//! A *heap* is the set of edges that share a label at one of their ends.

use crate::Randomness;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) tail: u32,
    pub(super) head: u32,
}

/// The heaps at one end of the edges, with the places that each has left.
struct Heaps {
    free_places: Vec<u32>,
    /// Those with one place left, and those with more.
    singles: Vec<u32>,
    larger: Vec<u32>,
}

/// A tree with so many `edges`, on the labels from 0 to that number.
pub(super) fn random_tree(edges: usize, random: &mut impl Randomness) -> Vec<Edge> {
    let last = edges as u32;
    let draws: Vec<u32> = (0..edges).map(|_| random.below(last + 1)).collect();
    // A high draw starts a heap, so mirrored draws give the two ends more heaps together than there
    // are edges. Hence one end always has a heap of one that the other end can use up.
    let mut tails = Heaps::new(draws.iter().copied());
    let mut heads = Heaps::new(draws.iter().map(|draw| last - draw));

    let mut tree = Vec::with_capacity(edges);
    loop {
        if let Some((tail, head)) = tails.absorb_single_of(&mut heads) {
            tree.push(Edge { tail, head });
        } else if let Some((head, tail)) = heads.absorb_single_of(&mut tails) {
            tree.push(Edge { tail, head });
        } else {
            break;
        }
    }
    // Only heaps of one are left. They pair up, and each pair completes one tree of a forest.
    let pairs = tails.singles.iter().zip(&heads.singles);
    tree.extend(pairs.map(|(&tail, &head)| Edge { tail, head }));

    let labels = labels_of_heads(&tails, &heads);
    tree.iter().map(|edge| Edge { head: labels[edge.head as usize], ..*edge }).collect()
}

/// A heap of tails has its own number for a label, and one of heads a new label. But the head of
/// each last pair gets the label of the next pair's tail, which chains the forest into one tree.
fn labels_of_heads(tails: &Heaps, heads: &Heaps) -> Vec<u32> {
    let mut chained = vec![None; heads.free_places.len()];
    for (&head, &next_tail) in heads.singles.iter().zip(&tails.singles[1..]) {
        chained[head as usize] = Some(next_tail);
    }
    let mut next_label = tails.free_places.len() as u32;
    let mut new_label = || {
        next_label += 1;
        next_label - 1
    };
    chained.into_iter().map(|label| label.unwrap_or_else(&mut new_label)).collect()
}

impl Heaps {
    /// Each draw joins the heap with its number, or starts a new one if there are not so many. If
    /// the draws are uniform, that is just how uniform labels meet.
    fn new(draws: impl Iterator<Item = u32>) -> Self {
        let mut sizes: Vec<u32> = Vec::new();
        for draw in draws {
            match sizes.get_mut(draw as usize) {
                Some(size) => *size += 1,
                None => sizes.push(1),
            }
        }
        let (singles, larger) =
            (0..sizes.len() as u32).partition(|&heap| sizes[heap as usize] == 1);
        Self { free_places: sizes, singles, larger }
    }

    /// Joins one of its larger heaps to a heap of one at the other end, and gives the two.
    fn absorb_single_of(&mut self, other: &mut Self) -> Option<(u32, u32)> {
        let (&heap, single) = (self.larger.last()?, other.singles.pop()?);
        self.free_places[heap as usize] -= 1;
        if self.free_places[heap as usize] == 1 {
            self.singles.extend(self.larger.pop());
        }
        Some((heap, single))
    }
}
