use std::{
    fmt, mem,
    sync::{Arc, Mutex},
};

use abpir_store::{Condition, Header, Release, Store};
use abpir_tls::ServerTls;
use bytes::Bytes;
use rand::{TryRng, rngs::SysRng};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::{
    addresses::AddressLimit,
    config::{Config, Role},
    error::Error,
    front::Front,
    handshake::Handshakes,
    metrics::{Metrics, Snapshot},
    offer::Offer,
    peer::Peer,
    refusal::Refusal,
    sync::{lock, semaphore},
    threads::Threads,
    walks::Walks,
};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What all calls to one server share.
#[derive(Debug)]
pub(crate) struct State {
    pub(crate) config: Config,
    pub(crate) replica_id: String,
    pub(crate) metrics: Metrics,
    /// One permit for each answer or catalog that may be under way.
    pub(crate) call_permits: Arc<Semaphore>,
    pub(crate) calls_by_address: AddressLimit,
    pub(crate) handshakes: Handshakes,
    /// Cancelled when the server is told to stop.
    pub(crate) draining: CancellationToken,
    /// Cancelled when its last client has left after that.
    pub(crate) drained: CancellationToken,
    pub(crate) threads: Threads,
    pub(crate) walks: Walks,
    /// Set if it has shards in place of stores.
    pub(crate) front: Option<Arc<Front>>,
    stores: Mutex<Vec<Arc<Store>>>,
    statements: Mutex<Vec<Bytes>>,
    tls: Mutex<Option<ServerTls>>,
}

impl State {
    pub(crate) fn new(stores: Vec<Store>, mut config: Config) -> Result<Self, Error> {
        let replica_id = match &config.replica_id {
            Some(id) => id.clone(),
            None => format!("{:016x}", SysRng.try_next_u64().map_err(Error::Random)?),
        };
        let (threads, metrics) = (Threads::new(config.threads), Metrics::new());
        let front = match &config.role {
            Role::Front { shards, tls } => {
                Some(Front::new(shards, tls.clone(), config.limits)?.into())
            }
            Role::Whole | Role::Shard => None,
        };
        Ok(Self {
            front,
            replica_id,
            call_permits: semaphore(config.max_fetches),
            calls_by_address: AddressLimit::new(config.max_per_address),
            handshakes: Handshakes::new(metrics.tls_failures.clone()),
            draining: CancellationToken::new(),
            drained: CancellationToken::new(),
            tls: Mutex::new(config.tls.take()),
            walks: Walks::new(threads.clone(), metrics.parts.clone()),
            metrics,
            threads,
            stores: Mutex::new(stores.into_iter().map(Arc::new).collect()),
            statements: Mutex::default(),
            config,
        })
    }

    /// The stores that can be served, the newest first. Without the newest there are none: the one
    /// before would pass for it, and say that the new keys are absent.
    pub(crate) fn stores(&self) -> Result<Vec<Arc<Store>>, Refusal> {
        let is_whole = |store: &Arc<Store>| store.condition() != Condition::Overwritten;
        let stores = lock(&self.stores).clone();
        match stores.first().map(is_whole) {
            Some(true) => Ok(stores.into_iter().filter(is_whole).collect()),
            Some(false) => Err(Refusal::Overwritten),
            None => Err(Refusal::NoStore),
        }
    }

    /// What it can serve now.
    pub(crate) fn offer(&self) -> Result<Offer, Refusal> {
        match &self.front {
            Some(front) => front.offer(),
            None => self.stores().map(|stores| self.offer_of(&stores)),
        }
    }

    /// The same for a client, whose connection then keeps those stores.
    pub(crate) fn offer_to(&self, peer: &Peer) -> Result<Offer, Status> {
        peer.note_progress();
        match &self.front {
            Some(front) => front.offer().map_err(|refusal| self.metrics.refuse(refusal)),
            None => self.list_to(peer).map(|stores| self.offer_of(&stores)),
        }
    }

    /// Its stores, which the connection of `peer` then keeps.
    pub(crate) fn list_to(&self, peer: &Peer) -> Result<Vec<Arc<Store>>, Status> {
        let stores = self.stores().map_err(|refusal| self.metrics.refuse(refusal))?;
        peer.keep_listed_stores(stores.clone(), self.config.client_timeout);
        Ok(stores)
    }

    fn offer_of(&self, stores: &[Arc<Store>]) -> Offer {
        let headers = stores.iter().map(|store| *store.header()).collect();
        Offer { headers, statements: self.statements(), limits: self.config.limits }
    }

    /// The signed statements for its stores, the newest first.
    pub(crate) fn statements(&self) -> Vec<Bytes> {
        lock(&self.statements).clone()
    }

    pub(crate) fn serve_releases(&self, releases: Vec<(Arc<Store>, Bytes)>) {
        let (mut stores, statements): (Vec<_>, _) = releases.into_iter().unzip();
        stores.dedup_by(|one, other| one.header() == other.header());
        // `GetInfo` reads these second, so it never lists a new store without its statement.
        *lock(&self.statements) = statements;
        let retired = mem::replace(&mut *lock(&self.stores), stores);
        // Unmapping takes time, so the lock is free by now.
        drop(retired);
    }

    /// Whether a new client could be served.
    pub(crate) fn is_serving(&self) -> bool {
        let is_in_date = self.tls().is_none_or(|tls| tls.is_in_date());
        is_in_date && !self.draining.is_cancelled() && self.offer().is_ok()
    }

    pub(crate) fn tls(&self) -> Option<ServerTls> {
        lock(&self.tls).clone()
    }

    pub(crate) fn renew(&self, renewed: ServerTls) {
        if let Some(tls) = &mut *lock(&self.tls) {
            *tls = renewed;
        }
    }

    /// Appends all metrics in the OpenMetrics text format.
    pub(crate) fn write_metrics(&self, output: &mut String) -> fmt::Result {
        let (headers, statements) = match self.offer() {
            Ok(offer) => (offer.headers, offer.statements),
            Err(_) => (Vec::new(), self.statements()),
        };
        let snapshot = Snapshot {
            version: VERSION,
            is_serving: self.is_serving(),
            digests: headers.iter().map(Header::digest).collect(),
            release: statements.first().and_then(|newest| Release::claimed(newest).ok()),
            shards: self.front.iter().flat_map(|front| front.copies_by_name()).collect(),
            certificate_expiry: self.tls().map(|tls| tls.valid_until),
        };
        self.metrics.write_to(output, snapshot)
    }

    /// Loading the newest store again, as a renewed certificate does, leaves the one before in place.
    pub(crate) fn publish(&self, store: Store, keep_previous: bool) {
        let mut stores = lock(&self.stores);
        let is_same = |old: &Arc<Store>| old.header() == store.header();
        let keeps_one = keep_previous || stores.first().is_some_and(is_same);
        stores.retain(|old| !is_same(old));
        stores.truncate(keeps_one.into());
        stores.insert(0, Arc::new(store));
    }
}
