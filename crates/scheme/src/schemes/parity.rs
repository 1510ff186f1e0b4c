//! Side information: a server sends parity rows in place of the rows of another shape.

use abpir_kernel::Pool;
use abpir_planner::{Footprint, Stripe};

use crate::{Answerer, Messages, erasure};

pub(crate) struct Server {
    inner: Box<dyn Answerer>,
    inner_footprint: Footprint,
    pool: Pool,
}

impl Server {
    pub(crate) fn new(inner: Box<dyn Answerer>, inner_footprint: Footprint) -> Self {
        Self { inner, inner_footprint, pool: Pool::default() }
    }
}

impl Answerer for Server {
    fn answer(&self, store: &dyn Messages, stripe: Stripe, _: usize, answer: &mut [u8]) {
        let mut inner = self.pool.take(self.inner_footprint.stripe_bytes(stripe.block_size));
        self.inner.answer(store, stripe, 0, &mut inner);
        encode(&inner, &self.inner_footprint, stripe.block_size, answer);
    }
}

/// Fills `answer` with the parity rows and the trailer of `inner`, whose measure is `footprint`.
pub(crate) fn encode(inner: &[u8], footprint: &Footprint, block_size: usize, answer: &mut [u8]) {
    let (rows, trailer) = inner.split_at(footprint.rows * block_size);
    let (parity, place_of_trailer) = answer.split_at_mut(answer.len() - trailer.len());
    erasure::encode(rows, parity, block_size);
    place_of_trailer.copy_from_slice(trailer);
}
