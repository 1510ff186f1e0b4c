//! Packing a folder.

mod layout;
mod pack;

pub use pack::{PackedFiles, Skipped, pack_files};
