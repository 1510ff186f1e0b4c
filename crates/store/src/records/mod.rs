//! Packing records into buckets.

mod pack;
mod sort;

pub use pack::RecordPacker;
