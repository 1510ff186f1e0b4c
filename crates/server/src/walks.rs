//! Queries that wait for the same stripe of one store share one walk over it.
//!
//! A walk goes round the parts of the stripe. Whenever a thread is free it takes the next part for
//! every query that is on the walk by then. So a query joins where the walk is and is done one lap
//! later, and one that is alone starts at once. A query leaves when its stripe is computed, so how
//! fast its client reads is nothing to the others.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use abpir_kernel::Buffer;
use abpir_planner::Stripe;
use abpir_scheme::{Answerer, Route, answer_together};
use abpir_store::Digest;
use tokio::sync::oneshot;

use crate::{
    lap::Lap,
    metrics::PartCounters,
    refusal::Refusal,
    sync::lock,
    threads::Threads,
    work::{StripeSum, Work},
};

#[derive(Clone)]
pub(crate) struct Walks {
    threads: Threads,
    counters: PartCounters,
    under_way: Arc<Mutex<HashMap<Key, Walk>>>,
    private_walks: Arc<AtomicU64>,
}

/// What the queries on one walk have in common. All of it is public (SECURITY.md, rule 1).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    /// The store, and which copy of it: one that is reloaded is mapped anew.
    store: (Digest, usize),
    path: Path,
    /// The most parts that are computed at once.
    width: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Path {
    Shared(Route),
    /// A scheme that makes no pass over the store walks alone, under a number of its own.
    Private(u64),
}

struct Walk {
    stripe: Stripe,
    lap: Lap<StripeSum>,
    /// The tasks that wait for a thread, or have one, on behalf of this walk.
    runners: usize,
}

/// A stripe that is being computed. Dropping it takes the query off the walk.
pub(crate) struct PendingStripe {
    _sum: Arc<StripeSum>,
    done: oneshot::Receiver<Result<Buffer, Refusal>>,
}

impl Walks {
    pub(crate) fn new(threads: Threads, counters: PartCounters) -> Self {
        Self { threads, counters, under_way: Arc::default(), private_walks: Arc::default() }
    }

    /// Starts to compute `stripe` for `work`, with at most `most_parts` of its parts at once.
    pub(crate) fn join(
        &self,
        work: &Arc<Work>,
        stripe: Stripe,
        most_parts: usize,
    ) -> PendingStripe {
        let parts = work.answerer.parts(stripe);
        let (sum, done) = StripeSum::new(work.clone(), parts);
        let path = match work.answerer.sharing() {
            Some(sharing) => Path::Shared(sharing.route(stripe)),
            None => Path::Private(self.private_walks.fetch_add(1, Relaxed)),
        };
        // With few parts, further threads serve the queries that join later.
        let width = if parts <= most_parts { self.threads.count() } else { most_parts };
        let store = (work.store.header().digest(), Arc::as_ptr(&work.store).addr());
        let key = Key { store, path, width };

        let mut under_way = lock(&self.under_way);
        let walk = under_way.entry(key).or_insert_with(|| Walk {
            stripe,
            lap: Lap::new(parts),
            runners: 0,
        });
        walk.lap.join(&sum);
        for _ in 0..parts.min(width - walk.runners) {
            walk.runners += 1;
            tokio::spawn(self.clone().run(key));
        }
        PendingStripe { _sum: sum, done }
    }

    /// Takes one part after the other, queueing for a thread each time like any other work.
    async fn run(self, key: Key) {
        loop {
            let walks = self.clone();
            // Who is on the walk is settled only once there is a thread.
            let step = move || walks.next_turn(key).map(Turn::compute).is_some();
            if self.threads.clone().run(step).await == Ok(false) {
                return;
            }
        }
    }

    /// The next part, or `None` if nobody waits for one. The runner must then end.
    fn next_turn(&self, key: Key) -> Option<Turn> {
        let mut under_way = lock(&self.under_way);
        let walk = under_way.get_mut(&key)?;
        let turn = walk.lap.advance(StripeSum::is_awaited).map(|(part, sums)| Turn {
            stripe: walk.stripe,
            part,
            sums,
        });
        match &turn {
            Some(turn) => self.counters.count(turn.sums.len()),
            None => walk.runners -= 1,
        }
        if walk.runners == 0 {
            under_way.remove(&key);
        }
        turn
    }
}

/// One part of one stripe, for all who were on the walk.
struct Turn {
    stripe: Stripe,
    part: usize,
    sums: Vec<Arc<StripeSum>>,
}

impl Turn {
    fn compute(mut self) {
        let mut buffers: Vec<_> =
            self.sums.iter().map(|sum| sum.work.buffer(self.stripe)).collect();
        let answerers = self.sums.iter().map(|sum| &*sum.work.answerer as &dyn Answerer);
        let mut queries: Vec<_> = answerers.zip(buffers.iter_mut().map(|b| &mut b[..])).collect();
        answer_together(&*self.sums[0].work, self.stripe, self.part, &mut queries);
        for (sum, part) in self.sums.drain(..).zip(buffers) {
            sum.add(part);
        }
    }
}

impl Drop for Turn {
    /// Sums are left only after a panic.
    fn drop(&mut self) {
        self.sums.iter().for_each(|sum| sum.fail());
    }
}

impl PendingStripe {
    pub(crate) async fn finish(self) -> Result<Buffer, Refusal> {
        let Self { _sum, done } = self;
        done.await.unwrap_or(Err(Refusal::Internal))
    }
}

impl std::fmt::Debug for Walks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Walks").finish_non_exhaustive()
    }
}
