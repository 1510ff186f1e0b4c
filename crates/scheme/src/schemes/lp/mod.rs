//! The addition-based scheme of Heidarzadeh, Wang and Sprintson, on any ray of its linear program.
//!
//! A query lists subpacket indices in canonical order: by the size of the sum, then by its set of
//! messages in lexicographic order, then by copy, then by message. That order is public, so only
//! the indices travel. For each message a server sees the same number of distinct indices under an
//! independent uniform permutation, so the query is the same uniform draw whatever is wanted
//! (SECURITY.md, rule 1).

mod build;
mod decode;
mod server;
mod sorting;
mod subsets;

use abpir_planner::{MessageIndex, Shape, SumCount, Unfit};

pub(crate) use server::Server;

use crate::{
    Answer, Query, Randomness,
    client::{ClientSide, Demand},
};

pub(crate) struct Client(decode::Cancellation);

impl ClientSide for Client {
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self) {
        let sums = sum_counts(demand.shape).expect("a plan on a ray has the shape of one");
        let (queries, cancellation) = build::queries(demand, sums, random);
        (queries, Self(cancellation))
    }

    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool {
        self.0.decode(block_size, answers, messages);
        self.0.shared_rows_agree(block_size, answers)
    }
}

/// The terms of one sum: a message and the index of one of its subpackets.
pub type Sum = Vec<(MessageIndex, u32)>;

/// The sums that a query of the linear program asks for, as its server sees them.
pub fn read_sums(shape: &Shape, messages: usize, query: Query) -> Result<Vec<Sum>, Unfit> {
    let sums = sum_counts(shape).ok_or(Unfit::Malformed("not a query of the linear program"))?;
    let footprint = query.measure(shape, messages)?;
    Ok(Server::new(messages, &footprint, sums, query.0)?.list())
}

fn sum_counts(shape: &Shape) -> Option<&[SumCount]> {
    match shape {
        Shape::Lp { sums, .. } => Some(sums),
        Shape::Labels(_)
        | Shape::Compact { .. }
        | Shape::Mds { .. }
        | Shape::WideMds { .. }
        | Shape::Parity { .. }
        | Shape::All { .. }
        | Shape::Threshold { .. }
        | Shape::Grid { .. }
        | Shape::Dpf { .. } => None,
    }
}
