//! What the schemes share that fetch one message in each round.

use super::require;
use crate::{MAX_SERVERS, Unfit};

/// The most rounds that one query asks for in one pass over the store.
pub(super) const MAX_ROUNDS: usize = 256;

/// Checks the numbers in a shape with rounds.
pub(super) fn check(messages: usize, subpackets: usize, rounds: usize) -> Result<(), Unfit> {
    require((1..MAX_SERVERS).contains(&subpackets), "subpackets out of range")?;
    require((1..=MAX_ROUNDS.min(messages)).contains(&rounds), "rounds out of range")
}
