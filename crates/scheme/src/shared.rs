//! What a query offers to a pass over the store that it shares with others.

use std::{fmt, ops::Range};

use abpir_planner::Stripe;

use crate::{Messages, digits::Digits, pass::Pass};

/// Queries with up to so many rounds are light. A heavier one shares only with its like, so that it
/// does not slow them down.
const LIGHT_ROUNDS: usize = 16;

/// How a query joins a shared pass.
pub struct Sharing<'a> {
    pub(crate) pass: Pass,
    pub(crate) query: Member<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Member<'a> {
    /// The rounds of all such queries are answered together.
    Rounds(&'a Digits),
    Other(&'a dyn SharedPass),
}

/// A query that can add up any range of messages.
pub(crate) trait SharedPass {
    /// Adds what `messages` give to `answer`, and reads all their blocks.
    fn add_all(
        &self,
        store: &dyn Messages,
        stripe: Stripe,
        messages: Range<usize>,
        answer: &mut [u8],
    );
}

/// The parts that a query's work on one stripe falls into. Queries on one store with the same route
/// can be [answered together](crate::answer_together). It is public.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    offset: u64,
    block_size: usize,
    subpackets: usize,
    part_messages: usize,
    weight: usize,
}

impl<'a> Sharing<'a> {
    pub(crate) fn of_rounds(pass: Pass, query: &'a Digits) -> Self {
        Self { pass, query: Member::Rounds(query) }
    }

    pub(crate) fn of_pass(pass: Pass, query: &'a dyn SharedPass) -> Self {
        Self { pass, query: Member::Other(query) }
    }

    /// The query's route through `stripe`.
    pub fn route(&self, stripe: Stripe) -> Route {
        Route {
            offset: stripe.offset,
            block_size: stripe.block_size,
            subpackets: self.pass.subpackets,
            part_messages: self.pass.part_len(stripe).min(self.pass.messages),
            weight: self.pass.rounds.div_ceil(LIGHT_ROUNDS),
        }
    }
}

impl fmt::Debug for Sharing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sharing").finish_non_exhaustive()
    }
}
