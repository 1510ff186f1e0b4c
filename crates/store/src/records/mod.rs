//! Packing records into buckets.

mod buckets;
mod distinct;
pub(crate) mod fill;
mod pack;
mod sort;

pub use buckets::Layout;
pub use distinct::{Duplicates, Tally};
pub use pack::{PackedRecords, RecordOptions, RecordPacker};
