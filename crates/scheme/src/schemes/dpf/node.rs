//! One step down the tree of seeds. Nothing here branches on a seed or a control bit, so every key
//! takes the same time (SECURITY.md, rule 1).

use aes::{
    Aes128Enc, Block,
    cipher::{BlockCipherEncrypt, KeyInit},
};

/// A seed and its control bit. Off the wanted path the two keys have equal nodes. On it their seeds
/// are unrelated, and exactly one has the bit.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) seed: u128,
    pub(super) control: bool,
}

/// What a node with the control bit adds to its children.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    pub(super) seed: u128,
    /// For the left child and for the right one.
    pub(super) controls: [bool; 2],
}

impl Node {
    /// The left and the right child before any correction: AES in counter mode, with the seed as its
    /// key. A fixed key would be faster, but would assume more of AES than that it is pseudorandom.
    #[inline]
    pub(super) fn grow(self) -> [Self; 2] {
        let mut blocks = [0u128, 1, 2].map(|counter| Block::from(counter.to_le_bytes()));
        Aes128Enc::new(&self.seed.to_le_bytes().into()).encrypt_blocks(&mut blocks);
        let [left, right, controls] = blocks.map(|block| u128::from_le_bytes(block.into()));
        [
            Self { seed: left, control: controls & 1 != 0 },
            Self { seed: right, control: controls & 2 != 0 },
        ]
    }

    /// The left and the right child.
    #[inline]
    pub(super) fn children(self, correction: Correction) -> [Self; 2] {
        let grown = self.grow();
        [0, 1].map(|side| Self {
            seed: grown[side].seed ^ self.if_controlled(correction.seed),
            control: grown[side].control ^ (self.control & correction.controls[side]),
        })
    }

    /// The bits of a leaf.
    #[inline]
    pub(super) fn bits(self, correction: u128) -> u128 {
        self.seed ^ self.if_controlled(correction)
    }

    /// `word` if the node has the control bit, and otherwise 0.
    #[inline]
    fn if_controlled(self, word: u128) -> u128 {
        // Hidden from the optimiser, which would turn a mask that it understands into a branch.
        let mask = std::hint::black_box(u128::from(self.control).wrapping_neg());
        word & mask
    }
}
