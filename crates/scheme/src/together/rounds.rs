//! The rounds of several queries, answered together.
//!
//! Up to eight rounds, of whichever clients, form a set. Each block is added once for a set, into the
//! bucket that their digits choose, and the buckets are combined into rows at the end. Every block is
//! read, in the order of the store (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe};

use crate::{
    Messages, Subpacket,
    digits::Digits,
    pass::{cut, runs, tiles},
};

/// The most rounds in a set. Each one more doubles its buckets.
const WIDEST_SET: usize = 8;

/// A bucket should get so many blocks, since combining it costs as much as adding two.
const BLOCKS_PER_BUCKET: usize = 16;

/// So much of each block is added at a time, for so many sets. Their buckets take up to 16 MiB.
const TILE: usize = 16 << 10;
const SETS_AT_ONCE: usize = 4;

/// So many bytes are added for one set after the other, while they are in the cache.
const CHUNK_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct Together<'a> {
    rounds: Vec<Round<'a>>,
}

struct Round<'a> {
    query: &'a Digits,
    number: usize,
    row: &'a mut [u8],
}

/// A tile of one block, which a round takes if it has this digit for this message.
struct Read<'a> {
    message: usize,
    digit: usize,
    bytes: &'a [u8],
}

/// The rounds of one set, and one tile of each of its buckets.
struct Set<'a, 'b> {
    rounds: &'b mut [Round<'a>],
    buckets: Vec<u8>,
}

impl<'a> Together<'a> {
    /// Adds a query, which must have as many subpackets as the others.
    pub(crate) fn push(&mut self, query: &'a Digits, answer: &'a mut [u8], stripe: Stripe) {
        let rows = answer.chunks_mut(stripe.block_size).enumerate();
        self.rounds.extend(rows.map(|(number, row)| Round { query, number, row }));
    }

    /// Adds what `messages` give to every answer.
    pub(crate) fn add_all(&mut self, store: &dyn Messages, stripe: Stripe, messages: Range<usize>) {
        let Some(subpackets) = self.rounds.first().map(|round| round.query.subpackets as u32)
        else {
            return;
        };
        let blocks = messages.len() * subpackets as usize;
        let widest = (blocks / BLOCKS_PER_BUCKET).clamp(2, 1 << WIDEST_SET).ilog2() as usize;
        let width = self.rounds.len().div_ceil(self.rounds.len().div_ceil(widest));

        for rounds in self.rounds.chunks_mut(width * SETS_AT_ONCE) {
            for tile in tiles(stripe.block_size, TILE) {
                let mut sets: Vec<_> =
                    rounds.chunks_mut(width).map(|set| Set::new(set, &tile)).collect();
                for chunk in chunks(messages.clone(), subpackets as usize * tile.len()) {
                    let reads = reads(store, stripe, chunk, subpackets, &tile);
                    sets.iter_mut().for_each(|set| set.add(&reads, tile.len()));
                }
                sets.into_iter().for_each(|set| set.combine(&tile));
            }
        }
    }
}

/// Cuts `messages` into chunks, given the bytes that are read of each.
fn chunks(messages: Range<usize>, bytes_each: usize) -> impl Iterator<Item = Range<usize>> {
    runs(messages, (CHUNK_BYTES / bytes_each.max(256)).max(1))
}

fn reads<'a>(
    store: &'a dyn Messages,
    stripe: Stripe,
    messages: Range<usize>,
    subpackets: u32,
    tile: &Range<usize>,
) -> Vec<Read<'a>> {
    let mut reads = Vec::with_capacity(messages.len() * subpackets as usize);
    for message in messages {
        let stored = store.message(MessageIndex(message));
        for subpacket in 0..subpackets {
            let bytes = cut(Subpacket(subpacket).of(stored, stripe), tile);
            reads.push(Read { message, digit: subpacket as usize + 1, bytes });
        }
    }
    reads
}

impl<'a, 'b> Set<'a, 'b> {
    fn new(rounds: &'b mut [Round<'a>], tile: &Range<usize>) -> Self {
        Self { buckets: vec![0; tile.len() << rounds.len()], rounds }
    }

    /// Adds each of `reads` into its bucket. Bit i of the bucket's number says whether round i takes it.
    fn add(&mut self, reads: &[Read<'_>], tile_len: usize) {
        let placed = reads.iter().map(|&Read { message, digit, bytes }| {
            let takes = |round: &Round<'_>| round.query.get(message, round.number) == digit;
            let bucket =
                self.rounds.iter().rfold(0, |bits, round| bits << 1 | usize::from(takes(round)));
            (bucket * tile_len, (true, bytes))
        });
        Kernel::best().scatter_add(&mut self.buckets, placed);
    }

    /// The last round takes the upper half of the buckets. That half is then folded onto the lower,
    /// which leaves the buckets of the other rounds.
    fn combine(mut self, tile: &Range<usize>) {
        let (kernel, mut buckets) = (Kernel::best(), &mut self.buckets[..]);
        for round in self.rounds.iter_mut().rev() {
            let (lower, upper) = buckets.split_at_mut(buckets.len() / 2);
            kernel.xor_add(&mut round.row[tile.clone()], upper.chunks(tile.len()));
            kernel.xor_add(lower, [&*upper]);
            buckets = lower;
        }
    }
}
