//! One query at work, and the sum of the parts of one of its stripes.

use std::sync::{Arc, Mutex};

use abpir_kernel::{Buffer, Kernel, Pool};
use abpir_planner::{Footprint, MessageIndex, Stripe};
use abpir_scheme::{Answerer, Messages};
use abpir_store::Store;
use tokio::sync::oneshot;

use crate::{refusal::Refusal, sync::lock};

/// What all stripes of one answer share.
pub(crate) struct Work {
    pub(crate) store: Arc<Store>,
    pub(crate) answerer: Box<dyn Answerer>,
    footprint: Footprint,
    pool: Pool,
}

pub(crate) struct StripeSum {
    pub(crate) work: Arc<Work>,
    progress: Mutex<Progress>,
}

struct Progress {
    /// The XOR of the parts that are done, once there is one.
    sum: Option<Buffer>,
    parts_left: usize,
    done: Option<oneshot::Sender<Result<Buffer, Refusal>>>,
}

impl Work {
    pub(crate) fn new(
        store: Arc<Store>,
        answerer: Box<dyn Answerer>,
        footprint: Footprint,
    ) -> Self {
        Self { store, answerer, footprint, pool: Pool::default() }
    }

    /// Room for one part of `stripe`.
    pub(crate) fn buffer(&self, stripe: Stripe) -> Buffer {
        self.pool.take(self.footprint.stripe_bytes(stripe.block_size))
    }
}

impl Messages for Work {
    #[inline]
    fn message(&self, index: MessageIndex) -> &[u8] {
        self.store.message(index)
    }
}

impl StripeSum {
    /// A sum of so many `parts`, and where it arrives when they are all added.
    pub(crate) fn new(
        work: Arc<Work>,
        parts: usize,
    ) -> (Arc<Self>, oneshot::Receiver<Result<Buffer, Refusal>>) {
        let (sender, receiver) = oneshot::channel();
        let progress = Mutex::new(Progress { sum: None, parts_left: parts, done: Some(sender) });
        (Arc::new(Self { work, progress }), receiver)
    }

    pub(crate) fn add(&self, part: Buffer) {
        let mut progress = lock(&self.progress);
        match &mut progress.sum {
            Some(sum) => Kernel::best().xor_add(sum, [&*part]),
            empty => *empty = Some(part),
        }
        progress.parts_left -= 1;
        if progress.parts_left == 0 {
            let sum = progress.sum.take().ok_or(Refusal::Internal);
            progress.finish(sum);
        }
    }

    /// False once it has failed, or its client has gone.
    pub(crate) fn is_awaited(&self) -> bool {
        lock(&self.progress).done.as_ref().is_some_and(|done| !done.is_closed())
    }

    pub(crate) fn fail(&self) {
        lock(&self.progress).finish(Err(Refusal::Internal));
    }
}

impl Progress {
    fn finish(&mut self, outcome: Result<Buffer, Refusal>) {
        if let Some(done) = self.done.take() {
            // It fails only if the client has gone.
            let _ = done.send(outcome);
        }
    }
}
