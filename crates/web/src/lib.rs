//! The WebAssembly part of abpir's client for browsers. Programs use `js/abpir.js`, not this.
//!
//! It drives the same [`Session`](abpir_protocol::Session) as the native client, and speaks
//! gRPC-Web. It has no network and no clock: `js/driver.js` carries out its orders and tells it the
//! time. Options, results and errors cross as JSON.

mod call;
mod catalogs;
mod client;
mod exchange;
mod failure;
mod frames;
mod host;
mod job;
mod ledger;
mod options;
mod order;
mod results;

pub use call::Call;
pub use client::Core;
pub use failure::Failure;
pub use order::{Order, Verb};
pub use results::Outcome;
