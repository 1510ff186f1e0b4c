//! The server's side: the first group as it is, and every other as coded sums.
//!
//! A subpacket may fall in padding that is not stored, so all are read through [`StandIns`]
//! (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_kernel::{Kernel, Masked, Pool};
use abpir_planner::{MessageIndex, Stripe, Unfit, mds::SEAL_BYTES};

use super::{Seal, coefficient};
use crate::{
    Answerer, Messages, Query, Subpacket,
    bits::{BitWriter, Packed},
    blocks::block,
    equal_work::{StandIns, Stored},
    erasure,
    matrix::Matrix,
};

/// A query on the server.
pub(crate) struct Server {
    messages: usize,
    demand: usize,
    indices: Packed,
    code: Code,
    servers: usize,
}

enum Code {
    Narrow(Matrix),
    /// It has room for the blocks of one group.
    Wide(Pool),
}

impl Server {
    pub(crate) fn narrow(
        messages: usize,
        servers: usize,
        demand: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let row = |row| (0..messages).map(move |message| coefficient(demand, row, message));
        let code = Code::Narrow((0..demand).map(row).collect());
        Ok(Self { code, ..Self::wide(messages, servers, demand, query)? })
    }

    pub(crate) fn wide(
        messages: usize,
        servers: usize,
        demand: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let indices = Packed::parse(query, servers * messages, servers * servers)?;
        Ok(Self { messages, demand, indices, code: Code::Wide(Pool::default()), servers })
    }

    /// The query as far as it concerns some messages.
    pub(crate) fn indices_of(&self, messages: Range<usize>) -> Query {
        let mut indices = BitWriter::with_capacity(0);
        for start in (0..self.servers).map(|group| group * self.messages) {
            self.indices.copy_to(start + messages.start..start + messages.end, &mut indices);
        }
        Query(indices.finish())
    }

    /// The answer, given the [`Blocks`] of all messages.
    pub(crate) fn answer_from_blocks(&self, blocks: &[u8], size: usize, answer: &mut [u8]) {
        let reads = |group| {
            let blocks = block(blocks, group, self.messages * size).chunks(size);
            blocks.map(|block| vec![(true, block)]).collect()
        };
        self.answer_from(reads, size, answer);
    }

    fn answer_from<'a>(
        &self,
        mut read: impl FnMut(usize) -> Vec<Vec<Masked<'a>>>,
        size: usize,
        answer: &mut [u8],
    ) {
        let (first_group, rest) = answer.split_at_mut(self.messages * size);
        let (sums, seals) = rest.split_at_mut((self.servers - 1) * self.demand * size);
        let mut seals = seals.chunks_mut(SEAL_BYTES);

        copy_blocks(&read(0), first_group, size);
        for (group, sums) in (1..).zip(sums.chunks_mut(self.demand * size)) {
            let group = read(group);
            self.encode(&group, sums, size);
            if let Some(place) = seals.next() {
                place.copy_from_slice(&seal_of(group, size));
            }
        }
    }

    fn stand_ins<'a>(&self, store: &'a dyn Messages, stripe: Stripe) -> StandIns<'a> {
        let &Self { messages, servers, .. } = self;
        let stored = Stored { store, stripe, messages, subpackets: servers * servers };
        StandIns::new(stored, servers, |visit| {
            let terms = (0..servers).flat_map(|group| self.terms(group));
            terms.for_each(|(message, subpacket)| visit(message, subpacket));
        })
    }

    /// The subpacket of each message in one group.
    fn terms(&self, group: usize) -> impl Iterator<Item = (MessageIndex, Subpacket)> {
        let subpacket = move |message| Subpacket(self.indices.get(group * self.messages + message));
        (0..self.messages).map(move |message| (MessageIndex(message), subpacket(message)))
    }

    /// For each message, the reads whose masked sum is its block in one group.
    fn read<'a>(&self, group: usize, stand_ins: &mut StandIns<'a>) -> Vec<Vec<Masked<'a>>> {
        let read = |(message, subpacket)| {
            let mut reads = Vec::new();
            stand_ins.read(message, subpacket, &mut reads);
            reads
        };
        self.terms(group).map(read).collect()
    }

    /// Fills `sums` with the coded sums of a group.
    fn encode(&self, group: &[Vec<Masked<'_>>], sums: &mut [u8], block_size: usize) {
        match &self.code {
            Code::Narrow(matrix) => {
                for (index, sum) in sums.chunks_mut(block_size).enumerate() {
                    narrow_sum(matrix.row(index), group, sum);
                }
            }
            Code::Wide(pool) => {
                let mut blocks = pool.take(self.messages * block_size);
                copy_blocks(group, &mut blocks, block_size);
                erasure::encode(&blocks, sums, block_size);
            }
        }
    }
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let mut stand_ins = self.stand_ins(store, stripe);
        self.answer_from(|group| self.read(group, &mut stand_ins), stripe.block_size, answer);
    }
}

/// What a shard sends, since a seal is no sum: the blocks of its messages in each group in turn.
pub(crate) struct Blocks(Server);

impl Blocks {
    /// For a query that [`Server::indices_of`] has given.
    pub(crate) fn new(messages: usize, servers: usize, query: Vec<u8>) -> Result<Self, Unfit> {
        Server::wide(messages, servers, 0, query).map(Self)
    }
}

impl Answerer for Blocks {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let (Self(server), size) = (self, stripe.block_size);
        let mut stand_ins = server.stand_ins(store, stripe);
        for (group, blocks) in answer.chunks_mut(server.messages * size).enumerate() {
            copy_blocks(&server.read(group, &mut stand_ins), blocks, size);
        }
    }
}

fn copy_blocks(group: &[Vec<Masked<'_>>], blocks: &mut [u8], block_size: usize) {
    for (reads, block) in group.iter().zip(blocks.chunks_mut(block_size)) {
        Kernel::best().masked_sum(block, reads.iter().copied());
    }
}

fn narrow_sum(coefficients: &[u8], group: &[Vec<Masked<'_>>], sum: &mut [u8]) {
    // The code is public, so its zeros may be skipped.
    let blocks = coefficients.iter().zip(group).filter(|&(&entry, _)| entry != 0);
    let terms = blocks.flat_map(|(&entry, reads)| {
        reads.iter().map(move |&(counts, bytes)| (entry * u8::from(counts), bytes))
    });
    Kernel::best().mul_sum(sum, terms);
}

/// Each block is hashed whole from a copy, since hashing it in two pieces would take another time.
fn seal_of(group: Vec<Vec<Masked<'_>>>, block_size: usize) -> [u8; SEAL_BYTES] {
    let (mut seal, mut block) = (Seal::default(), vec![0; block_size]);
    for reads in group {
        Kernel::best().masked_sum(&mut block, reads);
        seal.add(&block);
    }
    seal.finish()
}
