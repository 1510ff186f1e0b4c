//! The front's side: a query for each shard, and one answer from theirs. No step of it branches on
//! the secret part (SECURITY.md, rule 1).

use std::{fmt, ops::Range};

use abpir_kernel::{Buffer, Kernel, Pool};
use abpir_planner::{Footprint, Shape, Stripe, Unfit};
use bytes::Bytes;

use super::{NOT_NESTED, overlap, shard_footprint};
use crate::{
    Query,
    schemes::{compact, dpf, grid, labels, lp, mds, parity},
};

/// A query that has been checked as a whole server would, to be answered by shards.
pub struct Split {
    query: Checked,
    messages: usize,
    /// The measures of the answer, of what any parity rows are made of, and of all that is gathered.
    footprint: Footprint,
    inner: Footprint,
    gathered: Footprint,
    pool: Pool,
}

enum Checked {
    Digits(compact::Server),
    Bits(compact::Server),
    /// With the weights of each message.
    Weights(Vec<u8>, usize),
    Labels(labels::Server),
    /// All shards share the one copy.
    Lp(Bytes),
    All {
        first: usize,
        count: usize,
    },
    Mds(mds::Server),
}

impl Split {
    /// Checks every part of a query against a store of `messages` messages.
    pub fn new(shape: &Shape, messages: usize, query: Query) -> Result<Self, Unfit> {
        let (footprint, inner) =
            (query.measure(shape, messages)?, shape.inner_footprint(messages)?);
        let Query(bytes) = query;
        let query = match *shape.inner() {
            Shape::Compact { subpackets, rounds } => {
                Checked::Digits(compact::Server::new(messages, subpackets, rounds, bytes)?)
            }
            Shape::Grid { rounds } => Checked::Bits(grid::server(messages, rounds, bytes)?),
            Shape::Dpf { rounds } => Checked::Bits(dpf::server(messages, rounds, &bytes)),
            Shape::Threshold { subpackets, rounds } => Checked::Weights(bytes, subpackets * rounds),
            Shape::Labels(shape) => Checked::Labels(labels::Server::new(messages, shape, bytes)?),
            Shape::Lp { ref sums, .. } => {
                lp::Server::new(messages, &inner, sums, bytes.clone())?;
                Checked::Lp(bytes.into())
            }
            Shape::All { first, count } => Checked::All { first, count },
            Shape::Mds { servers, demand } => {
                Checked::Mds(mds::Server::narrow(messages, servers, demand, bytes)?)
            }
            Shape::WideMds { servers, demand } => {
                Checked::Mds(mds::Server::wide(messages, servers, demand, bytes)?)
            }
            Shape::Parity { .. } => unreachable!("{NOT_NESTED}"),
        };
        let gathered = shard_footprint(shape, messages, &(0..messages))?;
        Ok(Self { query, messages, footprint, inner, gathered, pool: Pool::default() })
    }

    /// What to send to the shard that holds the messages `own`.
    pub fn query_for(&self, own: Range<usize>) -> Bytes {
        let Query(bytes) = match &self.query {
            Checked::Digits(server) => server.digits.by_message(own),
            Checked::Bits(server) => server.digits.by_round(own),
            Checked::Weights(all, each) => Query(all[own.start * each..own.end * each].into()),
            Checked::Labels(server) => server.positions_of(own),
            Checked::Lp(whole) => return whole.clone(),
            Checked::All { .. } => Query(Vec::new()),
            Checked::Mds(server) => server.indices_of(own),
        };
        bytes.into()
    }

    /// Room in which to [`gather`](Self::gather) the partial answers to `stripe`.
    pub fn start(&self, stripe: Stripe) -> Buffer {
        let mut gathered = self.pool.take(self.gathered.stripe_bytes(stripe.block_size));
        gathered.fill(0);
        gathered
    }

    /// Takes in the `bytes` from `offset` on of the partial answer of the shard that holds the
    /// messages `own`.
    pub fn gather(
        &self,
        stripe: Stripe,
        own: &Range<usize>,
        (mut offset, mut bytes): (usize, &[u8]),
        gathered: &mut [u8],
    ) {
        for rows in self.rows_of(own) {
            let run = &mut gathered[rows.start * stripe.block_size..rows.end * stripe.block_size];
            let passed = offset.min(run.len());
            let (term, rest) = bytes.split_at(bytes.len().min(run.len() - passed));
            Kernel::best().xor_add(&mut run[passed..][..term.len()], [term]);
            (offset, bytes) = (offset - passed, rest);
        }
    }

    /// The rows to which that shard's are added, in its order.
    fn rows_of(&self, own: &Range<usize>) -> Vec<Range<usize>> {
        let (rows, runs, stride) = match self.query {
            Checked::All { first, count } => {
                let sent = overlap(own, first, count);
                (sent.start - first..sent.end - first, 1, 0)
            }
            Checked::Mds(_) => (own.clone(), self.gathered.rows / self.messages, self.messages),
            _ => (0..self.gathered.rows, 1, 0),
        };
        (0..runs).map(|run| run * stride + rows.start..run * stride + rows.end).collect()
    }

    /// Whether [`finish`](Self::finish) has anything to compute.
    pub fn needs_coding(&self) -> bool {
        matches!(self.query, Checked::Mds(_)) || self.footprint.parity_code().is_some()
    }

    /// The answer to `stripe`, once every message has been gathered exactly once.
    pub fn finish(&self, stripe: Stripe, mut rows: Buffer) -> Buffer {
        let size = stripe.block_size;
        if let Checked::Mds(server) = &self.query {
            let mut coded = self.pool.take(self.inner.stripe_bytes(size));
            server.answer_from_blocks(&rows, size, &mut coded);
            rows = coded;
        }
        if self.footprint.parity_code().is_some() {
            let mut coded = self.pool.take(self.footprint.stripe_bytes(size));
            parity::encode(&rows, &self.inner, size, &mut coded);
            rows = coded;
        }
        rows
    }
}

impl fmt::Debug for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Split").finish_non_exhaustive()
    }
}
