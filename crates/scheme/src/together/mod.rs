//! Several queries in one pass over a part of the store, whoever sent them.
//!
//! A shared pass reads every block for every query. With a budget its time would go by which blocks
//! the queries take together, and a client that chose its own could probe another's (SECURITY.md,
//! rule 1).

mod rounds;

use abpir_planner::Stripe;

use self::rounds::Together;
use crate::{Answerer, Messages, pass::GROUP_BLOCKS, shared::Member};

/// So many bytes of the store are added for all queries in turn. They stay in the last-level cache.
const CHUNK_BYTES: usize = 4 << 20;

/// Overwrites each query's answer with one part, as [`Answerer::answer`] would.
///
/// # Panics
///
/// If there are several queries, unless they all have the same [`Route`](crate::Route).
pub fn answer_together(
    store: &dyn Messages,
    stripe: Stripe,
    part: usize,
    queries: &mut [(&dyn Answerer, &mut [u8])],
) {
    if let [(query, answer)] = queries {
        return query.answer(store, stripe, part, answer);
    }
    let (mut rounds, mut others, mut shared) = (Together::default(), Vec::new(), None);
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
