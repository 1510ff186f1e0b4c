//! Computes the stripes of one answer off the async threads, a bounded number of parts ahead.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use abpir_planner::Stripes;
use abpir_scheme::Answerer;
use abpir_store::{Condition, Stamp, Store};
use bytes::Bytes;
use tokio::{task::spawn_blocking, time::sleep};

use crate::{
    query::Admitted,
    refusal::Refusal,
    state::State,
    walks::{PendingStripe, Walks},
    work::Work,
};

/// The memory for the parts that one fetch has under way, unless a single stripe is larger.
const AHEAD_BYTES: usize = 16 << 20;

/// How often a fetch looks whether a store that was touched has been verified again.
const RECHECK_PAUSE: Duration = Duration::from_millis(50);

pub(crate) struct Pipeline {
    work: Arc<Work>,
    walks: Walks,
    stripes: Stripes,
    /// The number of the stripe to give next.
    next: u64,
    /// What the store's file was like before the pending stripes were started.
    stamp: Option<Stamp>,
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
        let fit_in_memory = AHEAD_BYTES / query.footprint.working_bytes(query.stripes.block_size());
        // One part more than threads, so that none idles while the next is being handed out.
        let keep_threads_busy = state.threads.count().saturating_add(1);
        Self {
            work: Arc::new(Work::new(store, answerer, query.footprint)),
            walks: state.walks.clone(),
            stripes: query.stripes,
            next: query.first_stripe,
            stamp: None,
            pending: VecDeque::new(),
            most_parts: fit_in_memory.min(keep_threads_busy).max(1),
        }
    }

    /// The next stripe of the answer, or `None` after the last.
    pub(crate) async fn next_stripe(&mut self) -> Result<Option<Bytes>, Refusal> {
        while self.next < self.stripes.count() {
            let stamp = match self.stamp {
                Some(stamp) => stamp,
                None => intact_stamp(&self.work.store).await?,
            };
            self.start_stripes();
            let (oldest, _) = self.pending.pop_front().ok_or(Refusal::Internal)?;
            let sum = oldest.finish().await?;
            if self.work.store.condition() == Condition::Intact(stamp) {
                (self.stamp, self.next) = (Some(stamp), self.next + 1);
                self.start_stripes();
                return Ok(Some(Bytes::from_owner(sum)));
            }
            // The file may have held other bytes for a while, so all under way is done again.
            self.pending.clear();
            self.stamp = None;
        }
        Ok(None)
    }

    /// Starts one stripe at least, and more while all their parts can be under way at once.
    fn start_stripes(&mut self) {
        for stripe in self.stripes.starting_at(self.next + self.pending.len() as u64) {
            let parts = self.work.answerer.parts(stripe);
            let under_way: usize = self.pending.iter().map(|(_, parts)| parts).sum();
            if under_way > 0 && under_way + parts > self.most_parts {
                return;
            }
            self.pending.push_back((self.walks.join(&self.work, stripe, self.most_parts), parts));
        }
    }
}

/// The stamp of the store's file, once it is known to hold the store.
async fn intact_stamp(store: &Arc<Store>) -> Result<Stamp, Refusal> {
    loop {
        match store.condition() {
            Condition::Intact(stamp) => return Ok(stamp),
            Condition::Overwritten => return Err(Refusal::Overwritten),
            Condition::Touched => {
                let store = store.clone();
                spawn_blocking(move || store.recheck()).await.map_err(|_| Refusal::Internal)?;
                sleep(RECHECK_PAUSE).await;
            }
        }
    }
}
