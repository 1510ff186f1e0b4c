//! The server's side: which blocks to read.
//!
//! A query leaves blocks out, so the server reads through a [`Budget`] (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_planner::{MessageIndex, Stripe, Unfit};

use super::sums::{self, Rows};
use crate::{
    Answerer, Messages, Query, Sharing, Subpacket,
    bits::{BitWriter, Packed},
    equal_work::{Budget, Read},
    pass::{GROUP_BLOCKS, Pass},
};

/// From this chance on, the budget of any group is every block.
const NEARLY_CERTAIN: f64 = 0.99;

/// A query on the server.
pub(crate) struct Server {
    pass: Pass,
    digits: Packed,
    /// How far apart the digits of neighbouring messages lie, and those of neighbouring rounds.
    message_stride: usize,
    round_stride: usize,
    /// The share of the blocks that the budget allows for. Unless that is all of them, it is the
    /// chance that an honest query takes a given block in some round.
    chance: f64,
}

impl Server {
    pub(crate) fn new(
        messages: usize,
        subpackets: usize,
        rounds: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let digits = Packed::parse(query, messages * rounds, subpackets + 1)?;
        let pass = Pass { messages, subpackets, rounds, part_blocks: GROUP_BLOCKS };
        Ok(Self { pass, digits, message_stride: rounds, round_stride: 1, chance: chance(pass) })
    }

    /// The server of a short query, which has been expanded to `bits`: those of one round for all
    /// messages, and from `round_stride` on those of the next.
    pub(crate) fn of_bits(
        messages: usize,
        rounds: usize,
        bits: Vec<u8>,
        round_stride: usize,
    ) -> Self {
        let pass = Pass { messages, subpackets: 1, rounds, part_blocks: GROUP_BLOCKS };
        let digits = Packed::of_bits(bits);
        Self { pass, digits, message_stride: 1, round_stride, chance: chance(pass) }
    }

    /// For a query whose bits depend on each other, which a budget does not allow for.
    pub(crate) fn reading_every_block(self) -> Self {
        Self { chance: 1.0, ..self }
    }

    /// The digits of some messages, for [`new`](Self::new) if that made this.
    pub(crate) fn digits_of(&self, messages: Range<usize>) -> Query {
        self.digits.slice(messages.start * self.pass.rounds..messages.end * self.pass.rounds)
    }

    /// The same for [`of_bits`](Self::of_bits), with no gap between the rounds.
    pub(crate) fn bits_of(&self, messages: Range<usize>) -> Query {
        let mut bits = BitWriter::with_capacity(messages.len() * self.pass.rounds);
        for start in (0..self.pass.rounds).map(|round| round * self.round_stride) {
            self.digits.copy_to(start + messages.start..start + messages.end, &mut bits);
        }
        Query(bits.finish())
    }

    pub(super) fn subpackets(&self) -> u32 {
        self.pass.subpackets as u32
    }

    #[inline]
    pub(super) fn digit(&self, message: usize, round: usize) -> usize {
        self.digits.get(message * self.message_stride + round * self.round_stride) as usize
    }

    /// Offers the blocks of a group of messages, numbered from 0.
    fn offer<'a>(
        &self,
        store: &'a dyn Messages,
        stripe: Stripe,
        group: Range<usize>,
        budget: &mut Budget<'a>,
    ) {
        let Pass { subpackets, rounds, .. } = self.pass;
        // If all blocks are read anyway, calling them taken spares a look at every round. A single
        // round is not looked at again, so it needs the truth.
        let take_all = self.chance >= NEARLY_CERTAIN && rounds > 1;
        let rounds = if take_all { 0..0 } else { 0..rounds };
        // For each digit, the last message that has it in some round.
        let mut last_seen = [usize::MAX; 256];
        let mut block = 0;
        for index in group {
            rounds.clone().for_each(|round| last_seen[self.digit(index, round)] = index);
            let message = store.message(MessageIndex(index));
            for subpacket in 0..subpackets {
                let taken = take_all | (last_seen[subpacket + 1] == index);
                let bytes = Subpacket(subpacket as u32).of(message, stripe);
                budget.offer(Read { block, taken, bytes });
                block += 1;
            }
        }
    }

    /// Which of `rounds` take a block of the group that starts at message `first`, one bit each.
    #[inline]
    fn takers(&self, first: usize, block: u32, rounds: Range<usize>) -> u8 {
        let subpackets = self.subpackets();
        let (message, digit) = (first + (block / subpackets) as usize, block % subpackets + 1);
        let takes = |round| self.digit(message, round) == digit as usize;
        rounds.rev().fold(0, |bits, round| bits << 1 | u8::from(takes(round)))
    }
}

/// The chance that uniform digits take a given block in some round.
fn chance(Pass { subpackets, rounds, .. }: Pass) -> f64 {
    let left_out_of_a_round = subpackets as f64 / (subpackets + 1) as f64;
    1.0 - left_out_of_a_round.powi(rounds as i32)
}

impl Answerer for Server {
    fn parts(&self, stripe: Stripe) -> usize {
        self.pass.parts(stripe)
    }

    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        let mut budget = Budget::new(stripe.block_size, self.chance);
        answer.fill(0);
        for group in self.pass.groups(stripe, part, GROUP_BLOCKS) {
            let takers = |block, rounds| self.takers(group.start, block, rounds);
            self.offer(store, stripe, group.clone(), &mut budget);
            budget.spend(|run| {
                let mut rows = Rows { answer, block_size: stripe.block_size, offset: run.offset };
                sums::add(&run, takers, &mut rows);
            });
        }
    }

    fn sharing(&self) -> Option<Sharing<'_>> {
        Some(Sharing::of_rounds(self.pass, self))
    }
}
