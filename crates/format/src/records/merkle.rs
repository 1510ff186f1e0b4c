//! A binary hash tree over the buckets. The depth is fixed by their number, so a leaf cannot pass
//! for a node; a node with no right sibling gets zeros for one.

use abpir_planner::{MessageIndex, index_bits};

/// A BLAKE3 hash.
pub type Hash = [u8; 32];

/// The bytes of one leaf's path: its siblings from the bottom up.
pub fn path_len(leaves: usize) -> usize {
    size_of::<Hash>() * index_bits(leaves as u64) as usize
}

/// The root that `path` leads to from a leaf.
pub(crate) fn climb(leaf: Hash, MessageIndex(index): MessageIndex, path: &[u8]) -> Hash {
    path.as_chunks().0.iter().enumerate().fold(leaf, |node, (level, &sibling)| {
        let mut pair = [sibling; 2];
        pair[index >> level & 1] = node;
        parent(&pair)
    })
}

/// The whole tree, as the packer needs it.
#[derive(Debug)]
pub struct Tree {
    /// Every level below the root, the leaves first, each padded to an even length.
    levels: Vec<Vec<Hash>>,
    /// The hash that the header holds.
    pub root: Hash,
}

impl Tree {
    /// The tree over these buckets' hashes, of which there must be one at least.
    pub fn new(leaves: &[Hash]) -> Self {
        let (mut levels, mut level) = (Vec::new(), leaves.to_vec());
        while level.len() > 1 {
            level.resize(level.len().next_multiple_of(2), [0; 32]);
            let above = level.as_chunks().0.iter().map(parent).collect();
            levels.push(std::mem::replace(&mut level, above));
        }
        Self { levels, root: level[0] }
    }

    /// The siblings of `leaf`, from the bottom up.
    pub fn path(&self, leaf: usize) -> Vec<u8> {
        self.levels
            .iter()
            .enumerate()
            .flat_map(|(height, level)| level[leaf >> height ^ 1])
            .collect()
    }
}

fn parent(children: &[Hash; 2]) -> Hash {
    blake3::hash(children.as_flattened()).into()
}
