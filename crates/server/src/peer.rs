//! What a connection and the calls on it share.

use std::{
    net::IpAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use abpir_store::Store;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;
use tonic::Request;

use crate::sync::lock;

/// A client that takes so many bytes has made progress. Fewer may be mere answers to its pings.
pub(crate) const PROGRESS_BYTES: u64 = 16 << 10;

/// The most stores that a connection keeps for having used them.
const MOST_USED_STORES: usize = 2;

/// The client at the other end of one connection.
#[derive(Clone)]
pub(crate) struct Peer(Arc<Shared>);

struct Shared {
    address: IpAddr,
    last_progress: Mutex<Instant>,
    /// The stores that it was last told of, each with the time of that.
    listed_stores: Mutex<Vec<(Arc<Store>, Instant)>>,
    /// The stores of its last calls, each with the time when such a call last ended.
    used_stores: Mutex<Vec<(Arc<Store>, Instant)>>,
    bytes_sent: AtomicU64,
    bytes_taken: AtomicU64,
    has_asked_health: AtomicBool,
    has_asked_more: AtomicBool,
    is_dismissed: AtomicBool,
    speaks_http1: AtomicBool,
    /// Cancelled when the server has sent its last byte.
    sent_all: CancellationToken,
    closed: CancellationToken,
}

impl Peer {
    /// Its connection ends when `closed` is cancelled.
    pub(crate) fn new(address: IpAddr, closed: CancellationToken) -> Self {
        Self(Arc::new(Shared {
            address,
            last_progress: Mutex::new(Instant::now()),
            listed_stores: Mutex::default(),
            used_stores: Mutex::default(),
            bytes_sent: AtomicU64::new(0),
            bytes_taken: AtomicU64::new(0),
            has_asked_health: AtomicBool::new(false),
            has_asked_more: AtomicBool::new(false),
            is_dismissed: AtomicBool::new(false),
            speaks_http1: AtomicBool::new(false),
            sent_all: CancellationToken::new(),
            closed,
        }))
    }

    pub(crate) fn of<T>(request: &Request<T>) -> Self {
        request.extensions().get::<Self>().expect("every request is given its peer").clone()
    }

    pub(crate) fn address(&self) -> IpAddr {
        self.0.address
    }

    pub(crate) fn note_call<B>(&self, request: &hyper::Request<B>) {
        self.0.speaks_http1.store(request.version() != hyper::Version::HTTP_2, Relaxed);
        let is_health_check = request.uri().path().starts_with("/grpc.health.");
        let Shared { has_asked_health, has_asked_more, .. } = &*self.0;
        if is_health_check { has_asked_health } else { has_asked_more }.store(true, Relaxed);
    }

    /// Whether it has made health checks, and no other call.
    pub(crate) fn is_monitor(&self) -> bool {
        self.0.has_asked_health.load(Relaxed) && !self.0.has_asked_more.load(Relaxed)
    }

    pub(crate) fn has_called(&self) -> bool {
        self.0.has_asked_health.load(Relaxed) || self.0.has_asked_more.load(Relaxed)
    }

    /// Refuses it any fetch from now on, because a drain would not wait for that.
    pub(crate) fn dismiss(&self) {
        self.0.is_dismissed.store(true, Relaxed);
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        self.0.is_dismissed.load(Relaxed)
    }

    /// Records that a call has made progress.
    pub(crate) fn note_progress(&self) {
        *lock(&self.0.last_progress) = Instant::now();
    }

    pub(crate) fn note_sent(&self, bytes: usize) {
        self.0.bytes_sent.fetch_add(bytes as u64, Relaxed);
    }

    /// The end of an answer may take long to leave after its call has ended.
    pub(crate) fn note_taken(&self, bytes: usize) {
        let before = self.steps_taken();
        self.0.bytes_taken.fetch_add(bytes as u64, Relaxed);
        if self.steps_taken() > before {
            self.note_progress();
        }
    }

    /// The bytes that have come from the client.
    pub(crate) fn bytes_sent(&self) -> u64 {
        self.0.bytes_sent.load(Relaxed)
    }

    /// The bytes that have gone to the client, in steps that count as progress.
    pub(crate) fn steps_taken(&self) -> u64 {
        self.0.bytes_taken.load(Relaxed) / PROGRESS_BYTES
    }

    /// Keeps the stores that the client is told of, so that a fetch of several calls can end on the
    /// store that it began on. It lets go of those that have not been used for `timeout`.
    pub(crate) fn keep_listed_stores(&self, stores: Vec<Arc<Store>>, timeout: Duration) {
        self.note_progress();
        *lock(&self.0.listed_stores) = stores.into_iter().map(|s| (s, Instant::now())).collect();
        self.let_go_of_stores(timeout);
    }

    /// A store that is kept takes memory and disk, even after its file has been removed.
    fn let_go_of_stores(&self, unused_for: Duration) {
        for stores in [&self.0.listed_stores, &self.0.used_stores] {
            lock(stores).retain(|(_, since)| since.elapsed() < unused_for);
        }
    }

    /// Keeps `store` for the next call of a fetch, even if the connection is told of others between.
    pub(crate) fn keep_used_store(&self, store: Arc<Store>) {
        let mut used = lock(&self.0.used_stores);
        used.retain(|(other, _)| !Arc::ptr_eq(other, &store));
        used.insert(0, (store, Instant::now()));
        used.truncate(MOST_USED_STORES);
    }

    pub(crate) fn kept_stores(&self) -> Vec<Arc<Store>> {
        let kept = [&self.0.listed_stores, &self.0.used_stores].map(|stores| lock(stores).clone());
        kept.into_iter().flatten().map(|(store, _)| store).collect()
    }

    pub(crate) fn note_sent_all(&self) {
        self.0.sent_all.cancel();
    }

    /// Waits until a client of HTTP/1.1 has been sent all. It sends nothing in return, and a browser
    /// may take minutes to notice the end of an idle connection.
    pub(crate) async fn needs_no_more(&self) {
        match self.0.speaks_http1.load(Relaxed) {
            true => self.0.sent_all.cancelled().await,
            false => std::future::pending().await,
        }
    }

    pub(crate) fn close(&self) {
        self.0.closed.cancel();
    }

    /// Waits until the connection is closed, or has made no progress for `timeout`.
    pub(crate) async fn closed_or_idle(&self, timeout: Duration) {
        // The slack lets a call that times out say so before its connection goes.
        let slack = timeout / 8;
        let deadline = || *lock(&self.0.last_progress) + timeout + slack;
        let idle = async {
            while Instant::now() < deadline() {
                sleep_until(deadline()).await;
                self.let_go_of_stores(timeout + slack);
            }
        };
        self.0.closed.run_until_cancelled(idle).await;
    }
}
