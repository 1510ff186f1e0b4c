//! The query that `forest` and `lp-sampled` share: a label for every piece of the store.
//!
//! Piece k·L + ℓ is subpacket ℓ of message k, and row v of the answer is the XOR of the pieces with
//! label v. All servers get the same labels on the unwanted pieces, so their rows differ by wanted
//! pieces alone.

mod elimination;
mod positions;
mod server;

use abpir_planner::{Labels, Shape};

pub(crate) use elimination::{Elimination, Row};
pub(crate) use positions::Positions;
pub(crate) use server::Server;

use crate::{Randomness, bits::Packed, client::Demand};

/// The numbers of a batch that has this shape.
pub(super) fn shape_of(demand: &Demand<'_>) -> Labels {
    let Shape::Labels(labels) = *demand.shape else {
        unreachable!("the planner gives these schemes no other shape")
    };
    labels
}

/// A uniform label for every piece. Those of the wanted pieces are replaced afterwards.
pub(super) fn random_labels(demand: &Demand<'_>, random: &mut impl Randomness) -> Packed {
    let (pieces, labels) = (demand.messages * demand.subpackets, shape_of(demand).labels);
    let mut packed = Packed::zeros(pieces, labels);
    (0..pieces).for_each(|piece| packed.set(piece, random.below(labels as u32)));
    packed
}

/// Where in a query the label lies of block `block` of the decoded messages.
pub(super) fn piece_of(demand: &Demand<'_>, block: usize) -> usize {
    demand.wanted[block / demand.subpackets].0 * demand.subpackets + block % demand.subpackets
}
