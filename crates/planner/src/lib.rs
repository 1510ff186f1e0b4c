//! What a fetch will cost, and which scheme costs least. No randomness and no I/O.
//!
//! A [`Setting`] holds the public values of a fetch. A [`Design`] is a scheme's exact rate and
//! subpacket count in that setting. A [`Plan`] adds a message size: it knows the bytes on the wire
//! and the [`Shape`] and [`Stripes`] of every query. Nothing here ever sees which messages are
//! wanted, so nothing decided here can leak them (SECURITY.md, rule 1).
//!
//! `scheme.rs` lists the schemes, and each has its module in `schemes/`.
//!
//! This crate is internal to abpir and makes no promise of a stable interface, except for the
//! types that `abpir-client` exports again.

mod batch;
mod binomial;
mod bound;
mod choice;
mod cost;
mod design;
mod erasure;
mod error;
mod exact;
mod index;
mod limits;
mod maxima;
mod plan;
mod ranking;
mod scheme;
mod schemes;
mod setting;
mod shape;
mod stripes;
mod tolerance;

pub use batch::Batch;
pub use binomial::small_binomial;
pub use bound::UpperBound;
pub use choice::Planner;
pub use design::{Design, Ray};
pub use erasure::Code;
pub use error::{Error, Unfit};
pub use index::MessageIndex;
pub use limits::{Limits, Shapes};
pub use maxima::{MAX_MESSAGE_SIZE, MAX_MESSAGES};
pub use plan::Plan;
pub use ranking::{CLIENT_MEMORY, Candidate};
pub use scheme::{ConcreteScheme, Scheme, UnknownScheme};
pub use schemes::{BUDGET_MARGIN, GROUP_BLOCKS, dpf, grid, lp_sampled, mds, multiplies};
pub use setting::Setting;
pub use shape::{Footprint, Labels, Shape, ShapeKind, SumCount, index_bits, packed_bytes};
pub use stripes::{Stripe, Stripes};
pub use tolerance::Tolerance;

use maxima::{MAX_SERVERS, MAX_TERMS};

/// An exact rate: useful bytes over downloaded bytes.
pub type Rate = num_rational::Ratio<num_bigint::BigUint>;

/// The nearest float to `rate`, for display.
pub fn approximate(rate: &Rate) -> f64 {
    num_traits::ToPrimitive::to_f64(rate).unwrap_or(f64::NAN)
}
