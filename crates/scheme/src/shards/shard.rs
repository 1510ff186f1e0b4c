//! A shard's side. It runs the usual servers as if its messages were the whole store, so it does
//! equal work as they do (SECURITY.md, rule 1).

use std::ops::Range;

use abpir_planner::{MessageIndex, Shape, Stripe, Unfit};

use super::{NOT_NESTED, overlap, shard_footprint};
use crate::{
    Answerer, Messages, Query,
    bits::Packed,
    schemes::{all, compact, labels, lp, mds, threshold},
};

/// Checks what a front has sent to the shard that holds `own` of the store's `messages`, and prepares
/// the partial answer. The result takes a store that numbers those messages from 0.
pub fn shard_answerer(
    shape: &Shape,
    messages: usize,
    own: Range<usize>,
    Query(bytes): Query,
) -> Result<Box<dyn Answerer>, Unfit> {
    if bytes.len() as u64 != shard_footprint(shape, messages, &own)?.query_bytes {
        return Err(Unfit::Malformed("the query's length does not match its shape and its range"));
    }
    let count = own.len();
    Ok(match *shape.inner() {
        _ if own.is_empty() => Box::new(Nothing),
        Shape::Compact { subpackets, rounds } => {
            Box::new(compact::Server::new(count, subpackets, rounds, bytes)?)
        }
        Shape::Threshold { subpackets, rounds } => {
            Box::new(threshold::Server::new(count, subpackets, rounds, bytes))
        }
        Shape::Grid { rounds } => {
            Box::new(compact::Server::of_bits(count, rounds, bytes, count).reading_every_block())
        }
        Shape::Dpf { rounds } => Box::new(compact::Server::of_bits(count, rounds, bytes, count)),
        Shape::Labels(shape) => {
            let positions = Packed::parse(bytes, count * shape.subpackets, shape.labels)?;
            Box::new(labels::Server::of_positions(count, shape, positions))
        }
        Shape::Lp { ref sums, .. } => {
            let server = lp::Server::new(messages, &shape.inner_footprint(messages)?, sums, bytes)?;
            Box::new(InPlace { server, own })
        }
        Shape::All { first, count } => match overlap(&own, first, count) {
            sent if sent.is_empty() => Box::new(Nothing),
            sent => Box::new(all::Server { first: sent.start - own.start }),
        },
        Shape::Mds { servers, .. } | Shape::WideMds { servers, .. } => {
            Box::new(mds::Blocks::new(count, servers, bytes)?)
        }
        Shape::Parity { .. } => unreachable!("{NOT_NESTED}"),
    })
}

struct Nothing;

impl Answerer for Nothing {
    fn answer(&self, _: &dyn Messages, _: Stripe, _: usize, answer: &mut [u8]) {
        answer.fill(0);
    }
}

/// The sums of `lp` run over all messages, so it is shown the shard in its place among empty ones.
struct InPlace {
    server: lp::Server,
    own: Range<usize>,
}

struct Surrounded<'a> {
    shard: &'a dyn Messages,
    own: &'a Range<usize>,
}

impl Answerer for InPlace {
    fn answer(&self, shard: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]) {
        self.server.answer(&Surrounded { shard, own: &self.own }, stripe, part, answer);
    }
}

impl Messages for Surrounded<'_> {
    fn message(&self, MessageIndex(index): MessageIndex) -> &[u8] {
        match self.own.contains(&index) {
            true => self.shard.message(MessageIndex(index - self.own.start)),
            false => &[],
        }
    }
}
