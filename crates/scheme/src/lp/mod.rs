//! The addition-based scheme of Heidarzadeh, Wang and Sprintson, on any ray of its linear program.
//!
//! A query lists subpacket indices in canonical order: by the size of the sum, then by its set of
//! messages in lexicographic order, then by copy, then by message. That order is public, so only
//! the indices travel. For each message a server sees the same number of distinct indices under an
//! independent uniform permutation, so the query is the same uniform draw whatever is wanted.

mod answer;
mod build;
mod decode;
mod subsets;

use abpir_planner::{MessageIndex, Shape, Unfit};

pub(crate) use answer::Sums;
pub(crate) use build::request;

use crate::Query;

/// The terms of one sum: a message and the index of one of its subpackets.
pub type Sum = Vec<(MessageIndex, u32)>;

/// The sums that a query of the linear program asks for, as its server sees them.
pub fn read_sums(shape: &Shape, messages: usize, query: Query) -> Result<Vec<Sum>, Unfit> {
    let footprint = shape.footprint(messages)?;
    match shape {
        Shape::Lp { subpackets, sums } if query.0.len() as u64 == footprint.query_bytes => {
            Ok(Sums::new(messages, *subpackets, sums, footprint.terms, query.0)?.list())
        }
        _ => Err(Unfit::Malformed("not a query of the linear program")),
    }
}
