//! Several queries in one pass over a part of the store, whoever sent them.
//!
//! A shared pass reads every block for every query. With a budget its time would go by which blocks
//! the queries take together, and a client that chose its own could probe another's (SECURITY.md,
//! rule 1).

use std::{fmt, ops::Range};

use abpir_planner::Stripe;

use crate::{
    Answerer, Messages,
    pass::{GROUP_BLOCKS, Pass},
    schemes::compact,
};

/// So many bytes of the store are added for all queries in turn. They stay in the last-level cache.
const CHUNK_BYTES: usize = 4 << 20;

/// Queries with up to so many rounds are light. A heavier one shares only with its like, so that it
/// does not slow them down.
const LIGHT_ROUNDS: usize = 16;

/// How a query joins a shared pass.
pub struct Sharing<'a> {
    pass: Pass,
    query: Member<'a>,
}

#[derive(Clone, Copy)]
enum Member<'a> {
    /// The rounds of all such queries are answered together.
    Rounds(&'a compact::Server),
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
/// can be [answered together](answer_together). It is public.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    offset: u64,
    block_size: usize,
    subpackets: usize,
    part_messages: usize,
    weight: usize,
}

impl<'a> Sharing<'a> {
    pub(crate) fn of_rounds(pass: Pass, query: &'a compact::Server) -> Self {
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

/// Overwrites each query's answer with one part, as [`Answerer::answer`] would.
///
/// # Panics
///
/// If there are several queries, unless they all have the same [`Route`].
pub fn answer_together(
    store: &dyn Messages,
    stripe: Stripe,
    part: usize,
    queries: &mut [(&dyn Answerer, &mut [u8])],
) {
    if let [(query, answer)] = queries {
        return query.answer(store, stripe, part, answer);
    }
    let (mut rounds, mut others, mut shared) = (compact::Together::default(), Vec::new(), None);
    for (query, answer) in queries {
        let sharing = query.sharing().expect("a query without a route is answered alone");
        let (_, route) = *shared.get_or_insert((sharing.pass, sharing.route(stripe)));
        assert_eq!(sharing.route(stripe), route);
        answer.fill(0);
        match sharing.query {
            Member::Rounds(query) => rounds.push(query, answer, stripe),
            Member::Other(query) => others.push((query, &mut **answer)),
        }
    }
    let Some((pass, _)) = shared else { return };

    // Rounds alone take large groups, whose buckets are fuller. They see to the cache themselves.
    let blocks = if others.is_empty() { GROUP_BLOCKS } else { CHUNK_BYTES / stripe.block_size };
    for messages in pass.groups(stripe, part, blocks.min(GROUP_BLOCKS)) {
        rounds.add_all(store, stripe, messages.clone());
        for (query, answer) in &mut others {
            query.add_all(store, stripe, messages.clone(), answer);
        }
    }
}

impl fmt::Debug for Sharing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sharing").finish_non_exhaustive()
    }
}
