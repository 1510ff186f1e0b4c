//! A short spelling of one bit for each message, for two servers: the distributed point function of
//! Boyle, Gilboa and Ishai. Its privacy rests on AES.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, compact, rounds};
use crate::{
    Batch, Design, Footprint, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes, index_bits,
};

/// The bytes of a seed or a correction word.
pub const WORD_BYTES: usize = 16;

/// A leaf holds the bits of so many messages.
pub const LEAF_BITS: usize = 8 * WORD_BYTES;

/// The measure of the tree of seeds over a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tree {
    /// The leaves that hold a message's bit. They are the first ones.
    pub leaves: usize,
    /// The levels below the root.
    pub depth: usize,
}

impl Tree {
    /// The tree over so many messages.
    pub fn new(messages: usize) -> Self {
        let leaves = messages.div_ceil(LEAF_BITS);
        Self { leaves, depth: index_bits(leaves as u64) as usize }
    }

    /// The words of a key: the root's seed, one for each level and one for the leaves.
    fn words(self) -> usize {
        self.depth + 2
    }

    /// The bytes for the control bits of a key: one for the root and two for each level.
    pub fn control_bytes(self) -> usize {
        (1 + 2 * self.depth).div_ceil(8)
    }

    /// The length of a key.
    pub fn key_bytes(self) -> usize {
        self.words() * WORD_BYTES + self.control_bytes()
    }
}

pub(crate) struct Dpf;

impl Planning for Dpf {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: true,
            decodes_every_message: false,
            largest_batch: Some(rounds::MAX_ROUNDS),
            auto_rank: Some(9),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let sizes = Sizes { servers: 2, subpackets: 1, rows: setting.demand };
        Ok(Design::of_sizes(Scheme::Dpf, setting, sizes))
    }

    fn shape(&self, _: &Setting, _: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Dpf { rounds: slots.len() })
    }

    fn effort(&self, setting: &Setting, _: &Design, batch: &Batch) -> Effort {
        compact::effort(setting, batch)
    }
}

pub(crate) fn footprint(messages: usize, rounds: usize) -> Result<Footprint, Unfit> {
    let query_bytes = |rounds: u64| rounds * Tree::new(messages).key_bytes() as u64;
    rounds::short_footprint(ShapeKind::Dpf, messages, rounds, query_bytes)
}
