//! What the schemes share that fetch one message in each round.

use super::require;
use crate::{Footprint, MAX_SERVERS, ShapeKind, Unfit};

/// The most rounds that one query asks for in one pass over the store.
pub(super) const MAX_ROUNDS: usize = 256;

/// Checks the numbers in a shape with rounds.
pub(super) fn check(messages: usize, subpackets: usize, rounds: usize) -> Result<(), Unfit> {
    require((1..MAX_SERVERS).contains(&subpackets), "subpackets out of range")?;
    require((1..=MAX_ROUNDS.min(messages)).contains(&rounds), "rounds out of range")
}

/// The measure of a [short](ShapeKind::is_short) query, given its length for a number of rounds.
pub(super) fn short_footprint(
    kind: ShapeKind,
    messages: usize,
    rounds: usize,
    query_bytes: impl Fn(u64) -> u64,
) -> Result<Footprint, Unfit> {
    check(messages, 1, rounds)?;
    let (terms, query_bytes) = (messages as u64 * rounds as u64, query_bytes(rounds as u64));
    Ok(Footprint {
        kind,
        subpackets: 1,
        rows: rounds,
        inner_rows: 0,
        trailer: 0,
        terms,
        query_bytes,
    })
}
