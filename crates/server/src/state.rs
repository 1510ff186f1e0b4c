use std::{sync::Arc, time::Duration};

use abpir_store::Store;
use rand::{TryRng, rngs::SysRng};
use tokio::sync::{Semaphore, watch};
use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{Config, Error, Refusal, metrics::Metrics};

/// What all calls to one server share.
#[derive(Debug)]
pub(crate) struct State {
    pub(crate) config: Config,
    pub(crate) replica_id: String,
    pub(crate) metrics: Metrics,
    pub(crate) fetches: Arc<Semaphore>,
    /// One permit for each thread. It is first come, first served, so fetches take turns.
    pub(crate) threads: Arc<Semaphore>,
    stores: watch::Sender<Vec<Arc<Store>>>,
}

impl State {
    pub(crate) fn new(stores: Vec<Store>, config: Config) -> Result<Self, Error> {
        let replica_id = match &config.replica_id {
            Some(id) => id.clone(),
            None => format!("{:016x}", SysRng.try_next_u64().map_err(Error::Random)?),
        };
        Ok(Self {
            replica_id,
            metrics: Metrics::new(),
            fetches: semaphore(config.max_fetches),
            threads: semaphore(config.threads),
            stores: watch::Sender::new(stores.into_iter().map(Arc::new).collect()),
            config,
        })
    }

    /// The stores that can be served, the newest first.
    pub(crate) fn stores(&self) -> Result<Vec<Arc<Store>>, Refusal> {
        let mut stores = self.stores.borrow().clone();
        stores.retain(|store| store.is_intact());
        if stores.is_empty() { Err(Refusal::Overwritten) } else { Ok(stores) }
    }

    pub(crate) fn publish(&self, store: Store, keep_previous: bool) {
        self.stores.send_modify(|stores| {
            stores.retain(|old| old.header() != store.header());
            stores.truncate(keep_previous.into());
            stores.insert(0, Arc::new(store));
        });
    }

    pub(crate) async fn report_health(self: Arc<Self>, reporter: HealthReporter) {
        let mut reported = None;
        loop {
            let healthy = self.stores().is_ok();
            if reported.replace(healthy) != Some(healthy) {
                if !healthy {
                    tracing::error!("{}", Refusal::Overwritten);
                }
                let status =
                    if healthy { ServingStatus::Serving } else { ServingStatus::NotServing };
                reporter.set_service_status("", status).await;
                reporter.set_service_status(abpir_proto::SERVICE, status).await;
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    }
}

pub(crate) fn semaphore(permits: usize) -> Arc<Semaphore> {
    Arc::new(Semaphore::new(permits.clamp(1, Semaphore::MAX_PERMITS)))
}
