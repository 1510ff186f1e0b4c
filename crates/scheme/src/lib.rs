//! Queries, answers and decoding, with no sockets, files or clocks.
//!
//! The client calls [`request`] for a query to each server and a [`Decoder`]. A server turns its
//! query into an [`Answerer`] with [`answerer`]. Both then work one stripe at a time, and a
//! [`Quorum`] says when a stripe has enough answers that agree. If the client holds some messages,
//! a [`Completer`] stands between the answers and the decoder.
//!
//! Each scheme has its module in `schemes/`, where it implements the trait of `client.rs` and that
//! of `server.rs`. Every scheme has these properties, which `tests/` checks for each:
//!
//! - The distribution of one server's query (or of T together) is the same whatever is wanted
//!   (SECURITY.md, rule 1). Under `dpf` the distributions differ, but to tell them apart is to
//!   break AES.
//! - Any change to one server's answer changes the decoded messages or fails a check, whatever is
//!   wanted. Otherwise a liar would learn from the client's success (rule 7).
//! - A server does the same work for every query of one shape (rule 1; see `equal_work/`).
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod bits;
mod blocks;
mod client;
mod completer;
mod digits;
mod dispatch;
mod equal_work;
mod erasure;
mod matrix;
mod pass;
mod query;
mod quorum;
mod random;
mod schemes;
mod server;
mod shards;
mod shared;
mod together;

pub use blocks::Messages;
pub use client::{Answer, Decoded, Decoder, Request};
pub use completer::Completer;
pub use dispatch::{answerer, request};
pub use query::Query;
pub use quorum::{Quorum, Verdict};
pub use random::{Random, Randomness, Unshuffled};
pub use schemes::lp::{Sum, read_sums};
pub use server::Answerer;
pub use shards::{Split, shard_answerer, shard_footprint};
pub use shared::{Route, Sharing};
pub use together::answer_together;

use blocks::Subpacket;
