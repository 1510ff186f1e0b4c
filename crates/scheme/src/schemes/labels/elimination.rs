//! Decoding: each wanted piece is the difference of two servers' rows, less some pieces that were
//! decoded before it.
//!
//! How the pieces hang together follows from the labels, which a server knows its half of. So the
//! number of steps must be public, and idle steps make it up (SECURITY.md, rule 1).

use abpir_kernel::Kernel;

use crate::{
    Answer,
    blocks::{block, block_mut},
};

/// Pieces are named by their block in the decoded messages.
pub(crate) struct Elimination {
    /// For each piece, the two rows.
    pub(crate) differences: Vec<[Row; 2]>,
    /// In order: the first piece is added to the second, or to a spare block if that is `None`.
    pub(crate) additions: Vec<(u32, Option<u32>)>,
}

/// A row of one server's answer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Row {
    pub(crate) server: u8,
    /// A row that holds no piece is not sent, and counts as zeros.
    pub(crate) is_sent: bool,
    pub(crate) position: u32,
}

impl Elimination {
    pub(crate) fn new(pieces: usize) -> Self {
        Self { differences: vec![Default::default(); pieces], additions: Vec::new() }
    }

    /// Adds idle steps until there are `total` additions.
    pub(crate) fn top_up(&mut self, total: usize) {
        let pieces = self.differences.len() as u64;
        // An odd step spreads them over the pieces, like the real ones.
        let idle = |step: usize| ((step as u64 * 0x9E37_79B9 % pieces) as u32, None);
        let done = self.additions.len();
        self.additions.extend((done..total).map(idle));
    }

    pub(crate) fn run(&self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) {
        let kernel = Kernel::best();
        let read = |row: &Row| {
            (
                row.is_sent,
                block(answers[usize::from(row.server)].1, row.position as usize, block_size),
            )
        };
        messages.fill(0);
        let sides = |side: usize| {
            let places = (0..).step_by(block_size);
            places.zip(self.differences.iter().map(move |rows| read(&rows[side])))
        };
        kernel.scatter_add(messages, sides(0));
        kernel.scatter_add(messages, sides(1));

        let mut spare = vec![0; block_size];
        for &(from, to) in &self.additions {
            let (before, rest) = messages.split_at_mut(from as usize * block_size);
            let (source, after) = rest.split_at_mut(block_size);
            let target = match to {
                None => &mut spare[..],
                Some(to) if to < from => block_mut(before, to as usize, block_size),
                Some(to) => block_mut(after, (to - from - 1) as usize, block_size),
            };
            kernel.xor_add(target, [&*source]);
        }
    }
}
