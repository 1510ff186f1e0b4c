//! The store: K equal messages under one digest, and the catalog that says what they hold.
//!
//! [`pack_files`] and [`RecordPacker`] write a store, [`Store`] reads one on a server, and a client
//! holds its [`Catalog`]. `docs/store-format.md` gives the bytes.
//!
//! This crate is internal to abpir and makes no promise of a stable interface, except for the
//! types that `abpir-client` exports again. The format itself is stable.

mod catalog;
mod cursor;
mod digest;
mod error;
mod files;
mod header;
mod map;
mod reader;
mod records;
mod staged;
mod text;
mod writer;

pub use catalog::{Catalog, Contents, MessageCheck};
pub use digest::{Digest, InvalidDigest};
pub use error::{Error, FormatError};
pub use files::{Files, Item, ItemId, PackedFiles, Place, Skipped, pack_files};
pub use header::{HEADER_BYTES, Header};
pub use reader::Store;
pub use records::{RecordPacker, Records, Schema, canonical_key};
pub use staged::Staged;
pub use text::Escaped;

/// Told, now and then, how many bytes are done and how many there are in all.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);
