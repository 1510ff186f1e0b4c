//! What a connection and the calls on it share.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use abpir_store::Store;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;
use tonic::{Request, transport::server::TlsConnectInfo};

use crate::sync::lock;

/// The client at the other end of one connection.
#[derive(Clone)]
pub(crate) struct Peer {
    last_progress: Arc<Mutex<Instant>>,
    listed_stores: Arc<Mutex<Vec<Arc<Store>>>>,
    closed: CancellationToken,
}

impl Peer {
    /// Its connection ends when `closed` is cancelled.
    pub(crate) fn new(closed: CancellationToken) -> Self {
        let last_progress = Arc::new(Mutex::new(Instant::now()));
        Self { last_progress, listed_stores: Arc::default(), closed }
    }

    pub(crate) fn of<T>(request: &Request<T>) -> Self {
        let extensions = request.extensions();
        let in_plaintext = extensions.get::<Self>();
        let under_tls = || extensions.get::<TlsConnectInfo<Self>>().map(TlsConnectInfo::get_ref);
        in_plaintext.or_else(under_tls).expect("every connection comes from `accept`").clone()
    }

    /// Records that a call has made progress. Bytes alone, such as pings, do not count.
    pub(crate) fn note_progress(&self) {
        *lock(&self.last_progress) = Instant::now();
    }

    /// Keeps the stores that the client is told of, so that a fetch of several calls can end on the
    /// store that it began on.
    pub(crate) fn keep_listed_stores(&self, stores: Vec<Arc<Store>>) {
        self.note_progress();
        *lock(&self.listed_stores) = stores;
    }

    pub(crate) fn listed_stores(&self) -> Vec<Arc<Store>> {
        lock(&self.listed_stores).clone()
    }

    pub(crate) fn close(&self) {
        self.closed.cancel();
    }

    /// Waits until the connection is closed, or no call has made progress for `timeout`.
    pub(crate) async fn closed_or_idle(self, timeout: Duration) {
        // The slack lets a call that times out say so before its connection goes.
        let slack = timeout / 8;
        let deadline = || *lock(&self.last_progress) + timeout + slack;
        let idle = async {
            while Instant::now() < deadline() {
                sleep_until(deadline()).await;
            }
        };
        self.closed.run_until_cancelled(idle).await;
    }
}
