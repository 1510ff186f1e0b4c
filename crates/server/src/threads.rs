//! The threads that compute, apart from those that serve the sockets.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::{refusal::Refusal, sync::semaphore};

/// One permit for each thread. It is first come, first served, so fetches take turns.
#[derive(Clone, Debug)]
pub(crate) struct Threads {
    permits: Arc<Semaphore>,
    count: usize,
}

impl Threads {
    pub(crate) fn new(count: usize) -> Self {
        let permits = semaphore(count);
        Self { count: permits.available_permits(), permits }
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Runs `job` on a blocking thread when one is free. It fails if the job panics.
    pub(crate) async fn run<T: Send + 'static>(
        self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        let permit = self.permits.acquire_owned().await;
        // The job holds the permit, because it runs on even if this future is dropped.
        let task = tokio::task::spawn_blocking(move || {
            let output = job();
            drop(permit);
            output
        });
        task.await.map_err(|_| Refusal::Internal)
    }
}
