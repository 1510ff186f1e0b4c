//! Computes the stripes of one answer off the async threads, a bounded number of parts ahead.

use std::{collections::VecDeque, iter::Peekable, sync::Arc};

use abpir_planner::Stripe;
use abpir_scheme::Answerer;
use abpir_store::Store;
use bytes::Bytes;

use crate::{
    query::Admitted,
    refusal::Refusal,
    state::State,
    walks::{PendingStripe, Walks},
    work::Work,
};

/// The memory for the parts that one fetch has under way, unless a single stripe is larger.
const AHEAD_BYTES: usize = 16 << 20;

pub(crate) struct Pipeline {
    work: Arc<Work>,
    walks: Walks,
    waiting: Peekable<Box<dyn Iterator<Item = Stripe> + Send>>,
    /// The oldest first, each with its number of parts.
    pending: VecDeque<(PendingStripe, usize)>,
    most_parts: usize,
}

impl Pipeline {
    pub(crate) fn new(
        state: &State,
        store: Arc<Store>,
        answerer: Box<dyn Answerer>,
        query: &Admitted,
    ) -> Self {
        let stripes: Box<dyn Iterator<Item = Stripe> + Send> =
            Box::new(query.stripes.starting_at(query.first_stripe));
        let fit_in_memory = AHEAD_BYTES / query.footprint.stripe_bytes(query.stripes.block_size());
        // One part more than threads, so that none idles while the next is being handed out.
        let keep_threads_busy = state.threads.count().saturating_add(1);
        Self {
            work: Arc::new(Work::new(store, answerer, query.footprint)),
            walks: state.walks.clone(),
            waiting: stripes.peekable(),
            pending: VecDeque::new(),
            most_parts: fit_in_memory.min(keep_threads_busy).max(1),
        }
    }

    /// The next stripe of the answer, or `None` after the last.
    pub(crate) async fn next_stripe(&mut self) -> Result<Option<Bytes>, Refusal> {
        self.start_stripes();
        let Some((oldest, _)) = self.pending.pop_front() else { return Ok(None) };
        let sum = oldest.finish().await?;
        if !self.work.store.is_intact() {
            return Err(Refusal::Overwritten);
        }
        self.start_stripes();
        Ok(Some(Bytes::from_owner(sum)))
    }

    /// Starts one stripe at least, and more while all their parts can be under way at once.
    fn start_stripes(&mut self) {
        while let Some(&stripe) = self.waiting.peek() {
            let parts = self.work.answerer.parts(stripe);
            let under_way: usize = self.pending.iter().map(|(_, parts)| parts).sum();
            if under_way > 0 && under_way + parts > self.most_parts {
                return;
            }
            self.pending.push_back((self.walks.join(&self.work, stripe, self.most_parts), parts));
            self.waiting.next();
        }
    }
}
