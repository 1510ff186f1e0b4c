//! The server's side: which blocks to read.
//!
//! A query leaves blocks out, so the server reads through a [`Budget`] (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_planner::{MessageIndex, Stripe, Unfit};

use super::sums::{self, Rows};
use crate::{
    Answerer, Messages, Sharing, Subpacket,
    bits::Packed,
    digits::Digits,
    equal_work::{Budget, Read},
    pass::{GROUP_BLOCKS, Pass},
};

/// From this chance on, the budget of any group is every block.
const NEARLY_CERTAIN: f64 = 0.99;

/// A query on the server.
pub(crate) struct Server {
    pass: Pass,
    pub(crate) digits: Digits,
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
        let packed = Packed::parse(query, messages * rounds, subpackets + 1)?;
        let pass = Pass { messages, subpackets, rounds, part_blocks: GROUP_BLOCKS };
        let digits = Digits { packed, subpackets, rounds, message_stride: rounds, round_stride: 1 };
        Ok(Self { pass, digits, chance: chance(pass) })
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
        let packed = Packed::of_bits(bits);
        let digits = Digits { packed, subpackets: 1, rounds, message_stride: 1, round_stride };
        Self { pass, digits, chance: chance(pass) }
    }

    /// For a query whose bits depend on each other, which a budget does not allow for.
    pub(crate) fn reading_every_block(self) -> Self {
        Self { chance: 1.0, ..self }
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
            rounds.clone().for_each(|round| last_seen[self.digits.get(index, round)] = index);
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
        let subpackets = self.pass.subpackets as u32;
        let (message, digit) = (first + (block / subpackets) as usize, block % subpackets + 1);
        let takes = |round| self.digits.get(message, round) == digit as usize;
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
        Some(Sharing::of_rounds(self.pass, &self.digits))
    }
}
