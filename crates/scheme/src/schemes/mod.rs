//! One module for each scheme.
//!
//! Its `Client` implements [`ClientSide`](crate::client::ClientSide). If it brings a shape of its
//! own, its `Server` implements [`Answerer`](crate::Answerer).

pub(crate) mod all;
pub(crate) mod compact;
pub(crate) mod lp;
pub(crate) mod mds;
pub(crate) mod threshold;
pub(crate) mod xor;
