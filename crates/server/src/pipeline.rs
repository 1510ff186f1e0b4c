//! Computes the stripes of one answer off the async threads, a bounded number of jobs ahead.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use abpir_kernel::{Buffer, Kernel, Pool};
use abpir_planner::{Footprint, MessageIndex, Stripe};
use abpir_scheme::{Answerer, Messages};
use abpir_store::Store;
use bytes::Bytes;
use tokio::sync::Semaphore;
use tokio_util::task::AbortOnDropHandle;

use crate::{Admitted, Refusal, state::State};

/// The memory for the jobs that one fetch has under way, unless a single stripe is larger.
const AHEAD_BYTES: usize = 16 << 20;

pub(crate) struct Pipeline {
    work: Arc<Work>,
    threads: Arc<Semaphore>,
    waiting: Box<dyn Iterator<Item = Job> + Send>,
    running: VecDeque<AbortOnDropHandle<Result<(), Refusal>>>,
    /// The stripes under way: how many of their jobs are left to await, and their sum so far.
    sums: VecDeque<(usize, Sum)>,
    window: usize,
}

/// What all jobs of one fetch share.
struct Work {
    store: Arc<Store>,
    answerer: Box<dyn Answerer>,
    footprint: Footprint,
    pool: Pool,
}

/// One part of one stripe.
struct Job {
    stripe: Stripe,
    part: usize,
}

type Sum = Arc<Mutex<Option<Buffer>>>;

impl Pipeline {
    pub(crate) fn new(
        state: &State,
        store: Arc<Store>,
        answerer: Box<dyn Answerer>,
        query: &Admitted,
    ) -> Self {
        let work =
            Arc::new(Work { store, answerer, footprint: query.footprint, pool: Pool::default() });
        let shared = work.clone();
        let jobs =
            move |stripe| (0..shared.answerer.parts(stripe)).map(move |part| Job { stripe, part });
        let stripe_bytes = query.footprint.stripe_bytes(query.stripes.block_size());
        Self {
            work,
            threads: state.threads.clone(),
            waiting: Box::new(query.stripes.starting_at(query.first_stripe).flat_map(jobs)),
            running: VecDeque::new(),
            sums: VecDeque::new(),
            // One job more than threads, so that none idles while the next is being handed out.
            window: (AHEAD_BYTES / stripe_bytes).min(state.config.threads.saturating_add(1)).max(1),
        }
    }

    /// The next stripe of the answer, or `None` after the last.
    pub(crate) async fn next(&mut self) -> Result<Option<Bytes>, Refusal> {
        self.fill();
        while let Some(job) = self.running.pop_front() {
            job.await.map_err(|_| Refusal::Internal)??;
            self.fill();
            self.sums[0].0 -= 1;
            if let Some((_, sum)) = self.sums.pop_front_if(|(left, _)| *left == 0) {
                if !self.work.store.is_intact() {
                    return Err(Refusal::Overwritten);
                }
                return Ok(lock(&sum).take().map(Bytes::from_owner));
            }
        }
        Ok(None)
    }

    /// Jobs are tasks of their own: one that had its turn but was not polled would block a thread.
    fn fill(&mut self) {
        for job in self.waiting.by_ref().take(self.window - self.running.len()) {
            if job.part == 0 {
                self.sums.push_back((self.work.answerer.parts(job.stripe), Sum::default()));
            }
            let (work, sum) = (self.work.clone(), self.sums[self.sums.len() - 1].1.clone());
            let task = tokio::spawn(compute(self.threads.clone(), move || work.run(&job, &sum)));
            self.running.push_back(AbortOnDropHandle::new(task));
        }
    }
}

/// Runs `job` on a blocking thread when its turn comes.
pub(crate) async fn compute<T: Send + 'static>(
    threads: Arc<Semaphore>,
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    let turn = threads.acquire_owned().await;
    let task = tokio::task::spawn_blocking(move || (job(), turn).0);
    task.await.map_err(|_| Refusal::Internal)
}

impl Work {
    fn run(&self, job: &Job, sum: &Sum) {
        let mut part = self.pool.take(self.footprint.stripe_bytes(job.stripe.block_size));
        self.answerer.answer(self, job.stripe, job.part, &mut part);
        match &mut *lock(sum) {
            Some(sum) => Kernel::best().xor_add(sum, [&*part]),
            empty => *empty = Some(part),
        }
    }
}

impl Messages for Work {
    #[inline]
    fn message(&self, index: MessageIndex) -> &[u8] {
        self.store.message(index)
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
