//! One replica: a gRPC service that answers queries within stated limits. It holds a store, or is the
//! front of shards that hold one between them, or is one of those.
//!
//! The server knows nothing of the other replicas, and keeps nothing between two connections.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod addresses;
mod call;
mod certificate;
mod config;
mod connection;
mod error;
mod fan_out;
mod fetch;
mod front;
mod handshake;
mod health;
mod lap;
mod listener;
mod metrics;
mod monitoring;
mod offer;
mod origin;
mod peer;
mod pipeline;
mod query;
mod refusal;
mod router;
mod service;
mod shard;
mod shard_name;
mod socket;
mod state;
mod sync;
mod threads;
mod upload;
mod walks;
mod watchman;
mod web;
mod work;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use abpir_store::Store;
use abpir_tls::ServerTls;
use bytes::Bytes;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

pub use certificate::report_certificate;
pub use config::{Config, Observer, Role};
pub use error::Error;
pub use metrics::Reloaded;
pub use origin::{InvalidOrigin, Origin};
pub use query::Admitted;
pub use shard_name::ShardTls;

use crate::{connection::Connections, listener::listen, router::Router, state::State};

/// A replica that is listening, and answers once it [`run`](Self::run)s.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    handle: Handle,
}

/// Changes and watches a running [`Server`].
#[derive(Clone, Debug)]
pub struct Handle(Arc<State>);

impl Server {
    /// Listens on `address`. `stores` are the ones to serve, the newest first.
    pub async fn bind(
        address: SocketAddr,
        stores: Vec<Store>,
        config: Config,
    ) -> Result<Self, Error> {
        config.check(address)?;
        let (listener, address) = listen(address).await?;
        let handle = Handle(Arc::new(State::new(stores, config)?));
        if let Some(front) = &handle.0.front {
            front.look_round().await;
        }
        Ok(Self { listener, address, handle })
    }

    /// The address listened on, with the port that the system chose if it was 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// A handle that stays valid while the server runs.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Serves until `stop`. It then takes no new call, and gives those under way `drain` to end.
    pub async fn run(self, stop: impl Future<Output = ()>, drain: Duration) -> Result<(), Error> {
        let Handle(state) = self.handle;
        let connections = Connections::new(state.clone(), Router::new(&state)?);
        let _watchman = AbortOnDropHandle::new(tokio::spawn(watchman::run(state.clone())));
        let _lookout =
            state.front.clone().map(|front| AbortOnDropHandle::new(tokio::spawn(front.watch())));
        tokio::select! {
            never = connections.accept(self.listener) => match never {},
            () = stop => {}
        }
        tracing::info!("draining");
        if tokio::time::timeout(drain, connections.drain()).await.is_err() {
            tracing::warn!("the drain deadline has passed; closing the remaining connections");
        }
        Ok(())
    }
}

impl Handle {
    /// Serves `store` from now on, and the one before it too if `keep_previous`. Fetches under way
    /// end on the store that they began on.
    pub fn publish(&self, store: Store, keep_previous: bool) {
        self.0.publish(store, keep_previous);
    }

    /// Serves these stores from now on, the newest first, each with its publisher's statement.
    pub fn serve_releases(&self, releases: Vec<(Arc<Store>, Bytes)>) {
        self.0.serve_releases(releases);
    }

    /// Whether clients will refuse the certificate that is in use.
    pub fn has_flawed_certificate(&self) -> bool {
        self.0.tls().is_some_and(|tls| tls.flaw().is_some())
    }

    /// Uses `tls` for new connections, if the server speaks TLS at all.
    pub fn renew(&self, tls: ServerTls) {
        self.0.renew(tls);
    }

    /// Uses `tls` for new connections to shards, if the server is a front.
    pub fn renew_for_shards(&self, tls: ShardTls) {
        self.0.front.iter().for_each(|front| front.renew(tls.clone()));
    }

    /// Tells the metrics how an attempt to load something again has ended.
    pub fn note_reload(&self, what: Reloaded, has_succeeded: bool) {
        self.0.metrics.note_reload(what, has_succeeded);
    }

    /// Listens on `address`, and returns it with a task that serves `/metrics` and `/healthz` there.
    pub async fn bind_metrics(
        &self,
        address: SocketAddr,
    ) -> Result<(SocketAddr, impl Future<Output = ()> + use<>), Error> {
        let (listener, address) = listen(address).await?;
        Ok((address, monitoring::serve(listener, self.0.clone())))
    }
}
