//! The server's side: the first group as it is, and every other as coded sums.

use abpir_kernel::Kernel;
use abpir_planner::{MessageIndex, Stripe, Unfit, mds::SEAL_BYTES};

use super::{coefficient, seal};
use crate::{Answerer, Messages, Subpacket, bits::Packed, matrix::Matrix};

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
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let (kernel, &Self { messages, demand, servers, .. }) = (Kernel::best(), self);
        let group = |group: usize| -> Vec<&[u8]> {
            let subpacket = |k| Subpacket(self.indices.get(group * messages + k));
            (0..messages).map(|k| subpacket(k).of(store.message(MessageIndex(k)), stripe)).collect()
        };
        let (rows, seals) =
            answer.split_at_mut((messages + (servers - 1) * demand) * stripe.block_size);
        let (mut rows, mut seals) =
            (rows.chunks_mut(stripe.block_size), seals.chunks_mut(SEAL_BYTES));

        for (single, row) in group(0).into_iter().zip(&mut rows) {
            kernel.xor_sum(row, [single]);
        }
        for blocks in (1..servers).map(group) {
            for (index, row) in (0..demand).zip(&mut rows) {
                let terms = self.code.row(index).iter().copied().zip(blocks.iter().copied());
                kernel.mul_sum(row, terms.filter(|&(coefficient, _)| coefficient != 0));
            }
            if let Some(place) = seals.next() {
                place.copy_from_slice(&seal(blocks, stripe.block_size));
            }
        }
    }
}
