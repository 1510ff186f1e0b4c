//! Packing a folder.

mod layout;
mod pack;
mod walk;
pub(crate) mod write;

pub use pack::{PackedFiles, pack_files};
pub use walk::Skipped;
