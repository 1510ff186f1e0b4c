//! The server's side: the first group as it is, and every other as coded sums.
//!
//! A subpacket may fall in padding that is not stored, so all are read through [`StandIns`]
//! (SECURITY.md, rule 1).

use abpir_kernel::{Kernel, Masked};
use abpir_planner::{MessageIndex, Stripe, Unfit, mds::SEAL_BYTES};

use super::{Seal, coefficient};
use crate::{
    Answerer, Messages, Subpacket,
    bits::Packed,
    equal_work::{StandIns, Stored},
    matrix::Matrix,
};

/// A query on the server.
pub(crate) struct Server {
    messages: usize,
    demand: usize,
    indices: Packed,
    code: Matrix,
    servers: usize,
}

impl Server {
    pub(crate) fn new(
        messages: usize,
        servers: usize,
        demand: usize,
        query: Vec<u8>,
    ) -> Result<Self, Unfit> {
        let indices = Packed::parse(query, servers * messages, servers * servers)?;
        let row = |row| (0..messages).map(move |message| coefficient(demand, row, message));
        Ok(Self { messages, demand, indices, code: (0..demand).map(row).collect(), servers })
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

    /// Sets `sum` to the `index`th coded sum of a group.
    fn coded_sum(&self, index: usize, group: &[Vec<Masked<'_>>], sum: &mut [u8]) {
        // The code is public, so its zeros may be skipped.
        let blocks = self.code.row(index).iter().zip(group).filter(|&(&entry, _)| entry != 0);
        let terms = blocks.flat_map(|(&entry, reads)| {
            reads.iter().map(move |&(counts, bytes)| (entry * u8::from(counts), bytes))
        });
        Kernel::best().mul_sum(sum, terms);
    }
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let &Self { messages, demand, servers, .. } = self;
        let stored = Stored { store, stripe, messages, subpackets: servers * servers };
        let mut stand_ins = StandIns::new(stored, servers, |visit| {
            let terms = (0..servers).flat_map(|group| self.terms(group));
            terms.for_each(|(message, subpacket)| visit(message, subpacket));
        });

        let (rows, seals) =
            answer.split_at_mut((messages + (servers - 1) * demand) * stripe.block_size);
        let (mut rows, mut seals) =
            (rows.chunks_mut(stripe.block_size), seals.chunks_mut(SEAL_BYTES));

        for (reads, row) in self.read(0, &mut stand_ins).into_iter().zip(&mut rows) {
            Kernel::best().masked_sum(row, reads);
        }
        for group in 1..servers {
            let group = self.read(group, &mut stand_ins);
            for (index, row) in (0..demand).zip(&mut rows) {
                self.coded_sum(index, &group, row);
            }
            if let Some(place) = seals.next() {
                place.copy_from_slice(&seal_of(group, stripe.block_size));
            }
        }
    }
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
