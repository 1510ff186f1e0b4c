//! One module for each scheme.
//!
//! Its `Client` implements [`ClientSide`](crate::client::ClientSide). If it brings a shape of its
//! own, its `Server` implements [`Answerer`](crate::Answerer). `labels` is the shape that
//! `forest` and `lp_sampled` share. `grid` and `dpf` expand their queries for the server of `compact`.
//! `parity` wraps `all`, `lp` and `mds`.

pub(crate) mod all;
pub(crate) mod compact;
pub(crate) mod dpf;
pub(crate) mod forest;
pub(crate) mod grid;
pub(crate) mod labels;
pub(crate) mod lp;
pub(crate) mod lp_sampled;
pub(crate) mod mds;
pub(crate) mod parity;
pub(crate) mod threshold;
pub(crate) mod xor;
