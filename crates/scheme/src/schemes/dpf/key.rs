//! A key: drawing a pair, its bytes, and expanding it.

use abpir_planner::dpf::{LEAF_BITS, Tree, WORD_BYTES};

use super::node::{Correction, Node};
use crate::Randomness;

/// The two keys of a pair differ in their roots alone.
pub(super) struct Key {
    tree: Tree,
    root: Node,
    /// One for each level, from the top.
    corrections: Vec<Correction>,
    leaf_correction: u128,
    /// What fills the last byte. It is random and means nothing, so that any bytes are a key.
    spare_bits: u64,
}

impl Key {
    /// Two keys whose bits add up to 1 at `point` and to 0 elsewhere.
    pub(super) fn pair(tree: Tree, point: usize, random: &mut impl Randomness) -> [Self; 2] {
        let control = random.below(2) == 1;
        let roots = [control, !control].map(|control| Node { seed: random_word(random), control });

        let (leaf, mut on_path, mut corrections) = (point / LEAF_BITS, roots, Vec::new());
        for height in (0..tree.depth).rev() {
            let keep = leaf >> height & 1;
            let [ours, theirs] = on_path.map(Node::grow);
            // It makes the children that leave the path equal, and leaves one control bit on it.
            let correction = Correction {
                seed: ours[1 - keep].seed ^ theirs[1 - keep].seed,
                controls: [0, 1]
                    .map(|side| ours[side].control ^ theirs[side].control ^ (side == keep)),
            };
            on_path = on_path.map(|node| node.children(correction)[keep]);
            corrections.push(correction);
        }
        let leaf_correction = on_path[0].seed ^ on_path[1].seed ^ (1 << (point % LEAF_BITS));
        let spare_bits = random.below(256).into();
        roots.map(|root| Self {
            tree,
            root,
            corrections: corrections.clone(),
            leaf_correction,
            spare_bits,
        })
    }

    /// Appends the words, from the root to the leaves, and then the control bits in that order.
    pub(super) fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.root.seed.to_le_bytes());
        bytes.extend(self.corrections.iter().flat_map(|level| level.seed.to_le_bytes()));
        bytes.extend(self.leaf_correction.to_le_bytes());

        let below_root = self.corrections.iter().flat_map(|level| level.controls);
        let controls = [self.root.control].into_iter().chain(below_root);
        let controls = controls.rfold(self.spare_bits, |bits, bit| bits << 1 | u64::from(bit));
        bytes.extend(&controls.to_le_bytes()[..self.tree.control_bytes()]);
    }

    /// The key in `bytes`, which must be as long as the tree's keys.
    pub(super) fn read(tree: Tree, bytes: &[u8]) -> Self {
        let (words, controls) = bytes.as_chunks::<WORD_BYTES>();
        let word = |index: usize| u128::from_le_bytes(words[index]);
        let controls = controls.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let control = |index: usize| controls >> index & 1 == 1;
        let level = |level: usize| Correction {
            seed: word(1 + level),
            controls: [control(1 + 2 * level), control(2 + 2 * level)],
        };
        Self {
            tree,
            root: Node { seed: word(0), control: control(0) },
            corrections: (0..tree.depth).map(level).collect(),
            leaf_correction: word(1 + tree.depth),
            spare_bits: controls >> (1 + 2 * tree.depth),
        }
    }

    /// Appends the bits of every leaf that holds a message.
    pub(super) fn expand(&self, bits: &mut Vec<u8>) {
        self.expand_below(self.root, &self.corrections, self.tree.leaves, bits);
    }

    /// Appends the first `leaves` leaves below `node`, whose levels have these `corrections`.
    fn expand_below(
        &self,
        node: Node,
        corrections: &[Correction],
        leaves: usize,
        bits: &mut Vec<u8>,
    ) {
        let Some((&correction, lower)) = corrections.split_first() else {
            return bits.extend(node.bits(self.leaf_correction).to_le_bytes());
        };
        let [left, right] = node.children(correction);
        let on_the_left = leaves.min(1 << lower.len());
        self.expand_below(left, lower, on_the_left, bits);
        if leaves > on_the_left {
            self.expand_below(right, lower, leaves - on_the_left, bits);
        }
    }
}

fn random_word(random: &mut impl Randomness) -> u128 {
    u128::from_le_bytes([(); WORD_BYTES].map(|()| random.below(256) as u8))
}
