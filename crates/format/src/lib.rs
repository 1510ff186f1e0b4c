//! The bytes of a store, parsed and checked: its [`Header`], its [`Catalog`] and its messages; and
//! those of the [`Release`] that a publisher signs for it.
//!
//! It touches no file, so a client can use it anywhere. `docs/store-format.md` gives the bytes.
//!
//! This crate is internal to abpir and makes no promise of a stable interface, except for the
//! types that `abpir-client` exports again. The format itself is stable.

mod catalog;
mod cursor;
mod digest;
mod error;
mod files;
mod header;
mod limits;
mod records;
mod release;
mod shard;
mod text;

pub use catalog::{Catalog, Contents, MessageCheck};
pub use digest::{Digest, InvalidDigest};
pub use error::FormatError;
pub use files::{Files, Item, ItemId, Place};
pub use header::{HEADER_BYTES, Header};
pub use records::{Case, KeyHash, KeyRules, Records, Schema, canonical_key};
pub use release::{
    Date, Delta, InvalidPublisher, Mark, Publisher, Rank, Rejection, Release, SecretKey, Succession,
};
pub use shard::{InvalidPart, Part, Shard};
pub use text::{Escaped, needs_escape};

/// What it takes to write a store file, or to map one.
pub mod layout {
    pub use crate::{
        cursor::{Cursor, put_field, put_number},
        error::require,
        files::{ENTRY_BYTES, is_safe, put_entry},
        header::{DATA_START, Kind, MAGIC, MAX_CATALOG_BYTES, Summary},
        limits::MAX_SCHEMA_BYTES,
        records::{
            MAX_BUCKET_BYTES, MOST_UNDER_ONE_KEY,
            keys::{bucket_of, hash_key},
            merkle::{Hash, Tree, path_len},
        },
        shard::SHARD_MAGIC,
    };
}
