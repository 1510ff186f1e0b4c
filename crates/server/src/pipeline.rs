//! Computes the stripes of one answer off the async threads, a bounded number of jobs ahead.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use abpir_kernel::{Buffer, Kernel, Pool};
use abpir_planner::{Footprint, MessageIndex, Stripe};
use abpir_scheme::{Answerer, Messages};
use abpir_store::Store;
use bytes::Bytes;
use tokio_util::task::AbortOnDropHandle;

use crate::{query::Admitted, refusal::Refusal, state::State, sync::lock, threads::Threads};

/// The memory for the jobs that one fetch has under way, unless a single stripe is larger.
const AHEAD_BYTES: usize = 16 << 20;

pub(crate) struct Pipeline {
    work: Arc<Work>,
    threads: Threads,
    waiting: Box<dyn Iterator<Item = Job> + Send>,
    running: VecDeque<RunningJob>,
    max_running: usize,
    /// The oldest first, like the jobs.
    unfinished: VecDeque<UnfinishedStripe>,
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

type RunningJob = AbortOnDropHandle<Result<(), Refusal>>;

struct UnfinishedStripe {
    jobs_left: usize,
    sum: Sum,
}

/// The XOR of the parts that are done, once there is one.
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
        let stripes = query.stripes.starting_at(query.first_stripe);
        let jobs = stripes.flat_map({
            let work = work.clone();
            move |stripe| (0..work.answerer.parts(stripe)).map(move |part| Job { stripe, part })
        });

        let fit_in_memory = AHEAD_BYTES / query.footprint.stripe_bytes(query.stripes.block_size());
        // One job more than threads, so that none idles while the next is being handed out.
        let keep_threads_busy = state.config.threads.saturating_add(1);
        Self {
            work,
            threads: state.threads.clone(),
            waiting: Box::new(jobs),
            running: VecDeque::new(),
            max_running: fit_in_memory.min(keep_threads_busy).max(1),
            unfinished: VecDeque::new(),
        }
    }

    /// The next stripe of the answer, or `None` after the last.
    pub(crate) async fn next_stripe(&mut self) -> Result<Option<Bytes>, Refusal> {
        self.start_jobs();
        while let Some(oldest_job) = self.running.pop_front() {
            finish(oldest_job).await?;
            self.start_jobs();
            self.unfinished[0].jobs_left -= 1;
            if let Some(stripe) = self.unfinished.pop_front_if(|stripe| stripe.jobs_left == 0) {
                if !self.work.store.is_intact() {
                    return Err(Refusal::Overwritten);
                }
                return Ok(lock(&stripe.sum).take().map(Bytes::from_owner));
            }
        }
        Ok(None)
    }

    /// Jobs are tasks of their own: one that got a thread but was not polled would block it.
    fn start_jobs(&mut self) {
        let room = self.max_running - self.running.len();
        for job in self.waiting.by_ref().take(room) {
            if job.part == 0 {
                let jobs_left = self.work.answerer.parts(job.stripe);
                self.unfinished.push_back(UnfinishedStripe { jobs_left, sum: Sum::default() });
            }
            let stripe = self.unfinished.back().expect("a stripe's jobs start with part 0");
            let sum = stripe.sum.clone();
            let work = self.work.clone();
            let task = tokio::spawn(self.threads.clone().run(move || work.run(&job, &sum)));
            self.running.push_back(AbortOnDropHandle::new(task));
        }
    }
}

async fn finish(job: RunningJob) -> Result<(), Refusal> {
    match job.await {
        Ok(outcome) => outcome,
        Err(_task_failed) => Err(Refusal::Internal),
    }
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
