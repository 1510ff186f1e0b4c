use std::sync::Arc;

use abpir_store::Store;
use rand::{TryRng, rngs::SysRng};
use tokio::sync::{Semaphore, watch};

use crate::{
    config::Config, error::Error, metrics::Metrics, refusal::Refusal, sync::semaphore,
    threads::Threads, walks::Walks,
};

/// What all calls to one server share.
#[derive(Debug)]
pub(crate) struct State {
    pub(crate) config: Config,
    pub(crate) replica_id: String,
    pub(crate) metrics: Metrics,
    /// One permit for each answer or catalog that may be under way.
    pub(crate) call_permits: Arc<Semaphore>,
    pub(crate) threads: Threads,
    pub(crate) walks: Walks,
    stores: watch::Sender<Vec<Arc<Store>>>,
}

impl State {
    pub(crate) fn new(stores: Vec<Store>, config: Config) -> Result<Self, Error> {
        let replica_id = match &config.replica_id {
            Some(id) => id.clone(),
            None => format!("{:016x}", SysRng.try_next_u64().map_err(Error::Random)?),
        };
        let (threads, metrics) = (Threads::new(config.threads), Metrics::new());
        Ok(Self {
            replica_id,
            call_permits: semaphore(config.max_fetches),
            walks: Walks::new(threads.clone(), metrics.parts.clone()),
            metrics,
            threads,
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
            stores.truncate(if keep_previous { 1 } else { 0 });
            stores.insert(0, Arc::new(store));
        });
    }
}
