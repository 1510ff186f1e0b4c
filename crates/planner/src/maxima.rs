//! The largest numbers that the planner takes, which its errors name.

/// The most servers in a fetch: GF(2^8) has 255 nonzero points to give them.
pub(crate) const MAX_SERVERS: usize = 255;

/// The most messages in a store.
pub const MAX_MESSAGES: usize = 1 << 28;

/// The largest message, in bytes.
pub const MAX_MESSAGE_SIZE: u64 = 1 << 40;

/// The most terms in one query of `lp`.
pub(crate) const MAX_TERMS: u64 = 1 << 22;

/// The most messages under `mds`, whose wide code needs an element of GF(2^16)
/// for each message and each coded sum.
pub(crate) const MOST_WIDE: usize = 1 << 15;

/// The most messages for which the linear program is solved exactly…
pub(crate) const MOST_SOLVED: usize = 256;

/// …and the most if [`FEW`] are wanted, or few are not.
pub(crate) const MOST_SOLVED_IF_FEW: usize = 2048;
pub(crate) const FEW: usize = 8;
