//! Store files: K equal messages under one digest, and the catalog that says what they hold.
//!
//! [`pack_files`] and [`RecordPacker`] write one, and [`Store`] maps one on a server. The bytes
//! themselves are parsed and checked by `abpir-format`, whose types this crate exports again.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod delta;
mod error;
mod files;
mod map;
mod padding;
mod reader;
mod records;
mod split;
mod staged;
pub mod system;
mod writer;

pub use abpir_format::{
    Case, Catalog, Contents, Date, Digest, Escaped, Files, FormatError, HEADER_BYTES, Header, Part,
    Place, Release, Schema, needs_escape,
};
pub use delta::{apply_delta, write_delta};
pub use error::Error;
pub use files::{PackedFiles, Skipped, pack_files};
pub use map::Stamp;
pub use reader::{Condition, Store};
pub use records::{Duplicates, Layout, PackedRecords, RecordOptions, RecordPacker, Tally};
pub use split::split;
pub use staged::Staged;
pub use writer::BUFFER_BYTES;

/// Told, now and then, how many bytes are done and how many there are in all.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);
