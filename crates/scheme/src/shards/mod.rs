//! One answer from several shards, each of which holds a range of the messages.
//!
//! A front [splits](Split) the query, and each shard sends a partial answer for every stripe:
//!
//! | Shape | A shard is given | It sends | The front |
//! |---|---|---|---|
//! | `compact`, `threshold` | The numbers of its messages | Every row | Adds them |
//! | `grid`, `dpf` | The expanded bits of its messages | Every row | Adds them |
//! | `labels` | The position of each of its pieces | Every row that is sent | Adds them |
//! | `lp` | The whole query | Every row | Adds them |
//! | `all` | Nothing | Its messages | Joins them |
//! | `mds`, `wide_mds` | The numbers of its messages | Their blocks | Codes and seals them |
//! | `parity` | As for the inner shape | The same | The same, and then codes the result |
//!
//! The sizes of all this follow from the shape and the ranges alone (SECURITY.md, rule 1).

mod front;
mod shard;

use std::ops::Range;

use abpir_planner::{Footprint, Shape, Unfit, packed_bytes};

pub use self::{front::Split, shard::shard_answerer};

/// The measure of a shard's query and its partial answer, if it holds `own` of the store's
/// `messages`. One that has nothing to give still sends a row of zeros.
pub fn shard_footprint(
    shape: &Shape,
    messages: usize,
    own: &Range<usize>,
) -> Result<Footprint, Unfit> {
    let whole = shape.inner_footprint(messages)?;
    let packed = |each: usize, bound: usize| packed_bytes(own.len() as u64 * each as u64, bound);
    let (query_bytes, rows) = match *shape.inner() {
        Shape::Compact { subpackets, rounds } => (packed(rounds, subpackets + 1), rounds),
        Shape::Threshold { subpackets, rounds } => (packed(rounds * subpackets, 256), rounds),
        Shape::Grid { rounds } | Shape::Dpf { rounds } => (packed(rounds, 2), rounds),
        Shape::Labels(shape) => (packed(shape.subpackets, shape.labels), shape.sent),
        Shape::Lp { .. } => (whole.query_bytes, whole.rows),
        Shape::All { first, count } => (0, overlap(own, first, count).len()),
        Shape::Mds { servers, .. } | Shape::WideMds { servers, .. } => {
            (packed(servers, whole.subpackets), servers * own.len())
        }
        Shape::Parity { .. } => unreachable!("{NOT_NESTED}"),
    };
    Ok(Footprint { query_bytes, rows: rows.max(1), trailer: 0, ..whole })
}

const NOT_NESTED: &str = "no shape with a footprint has parity rows of parity rows";

/// Those of `own` that are among `count` messages from `first` on.
fn overlap(own: &Range<usize>, first: usize, count: usize) -> Range<usize> {
    let within = |message: usize| message.clamp(first, first + count);
    within(own.start)..within(own.end)
}
