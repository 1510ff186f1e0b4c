//! A digit for each message and round, which names one of its subpackets or none.

use std::ops::Range;

use crate::{
    Query,
    bits::{BitWriter, Packed},
};

pub(crate) struct Digits {
    pub(crate) packed: Packed,
    pub(crate) subpackets: usize,
    pub(crate) rounds: usize,
    /// How far apart the digits of neighbouring messages lie, and those of neighbouring rounds.
    pub(crate) message_stride: usize,
    pub(crate) round_stride: usize,
}

impl Digits {
    #[inline]
    pub(crate) fn get(&self, message: usize, round: usize) -> usize {
        self.packed.get(message * self.message_stride + round * self.round_stride) as usize
    }

    /// Those of some messages, if they lie message by message.
    pub(crate) fn by_message(&self, messages: Range<usize>) -> Query {
        self.packed.slice(messages.start * self.rounds..messages.end * self.rounds)
    }

    /// The same if they lie round by round. No gap is left between the rounds.
    pub(crate) fn by_round(&self, messages: Range<usize>) -> Query {
        let mut bits = BitWriter::with_capacity(messages.len() * self.rounds);
        for start in (0..self.rounds).map(|round| round * self.round_stride) {
            self.packed.copy_to(start + messages.start..start + messages.end, &mut bits);
        }
        Query(bits.finish())
    }
}
