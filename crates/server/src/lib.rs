//! One replica: a gRPC service that answers queries from a store, within stated limits.
//!
//! The server knows nothing of the other servers, and keeps nothing between two connections.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod call;
mod config;
mod connection;
mod error;
mod fetch;
mod health;
mod lap;
mod listener;
mod metrics;
mod monitoring;
mod peer;
mod pipeline;
mod query;
mod refusal;
mod service;
mod state;
mod sync;
mod threads;
mod walks;
mod work;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use abpir_proto::{MAX_MESSAGE_BYTES, v1::pir_server::PirServer};
use abpir_store::Store;
use tokio::net::TcpListener;
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};
use tonic::transport::{self, Certificate, Identity, ServerTlsConfig};

pub use config::{Config, Observer, Tls};
pub use error::Error;
pub use query::Admitted;

use crate::{listener::listen, service::Service, state::State};

/// The calls that one connection may have open.
const MAX_STREAMS: u32 = 8;

/// The query bytes that one connection may have in flight: 330 Mbit/s at a round trip of 100 ms.
const RECEIVE_WINDOW: u32 = 4 << 20;

/// The largest request for health or reflection.
const MAX_SMALL_REQUEST_BYTES: usize = 4096;

/// A replica that is listening, and answers once it [`run`](Self::run)s.
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    transport: transport::Server,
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
        let mut transport = transport::Server::builder()
            .max_concurrent_streams(MAX_STREAMS)
            .initial_stream_window_size(RECEIVE_WINDOW)
            .initial_connection_window_size(RECEIVE_WINDOW)
            .max_frame_size(abpir_proto::CHUNK_BYTES as u32);
        if let Some(tls) = &config.tls {
            let identity = Identity::from_pem(&tls.certificate, &tls.key);
            let mut settings = ServerTlsConfig::new().identity(identity);
            if let Some(authority) = &tls.client_ca {
                settings = settings.client_ca_root(Certificate::from_pem(authority));
            }
            transport = transport.tls_config(settings).map_err(Error::Tls)?;
        }
        let (listener, address) = listen(address).await?;
        let handle = Handle(Arc::new(State::new(stores, config)?));
        Ok(Self { listener, address, transport, handle })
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
    pub async fn run(
        mut self,
        stop: impl Future<Output = ()>,
        drain: Duration,
    ) -> Result<(), Error> {
        let Handle(state) = self.handle;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(abpir_proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let (reporter, health_service) = tonic_health::server::health_reporter();
        let pir_service = PirServer::new(Service { state: state.clone() });
        let router = self
            .transport
            .add_service(pir_service.max_decoding_message_size(MAX_MESSAGE_BYTES))
            .add_service(health_service.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES))
            .add_service(
                reflection().build_v1()?.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES),
            )
            .add_service(
                reflection().build_v1alpha()?.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES),
            );

        let draining = CancellationToken::new();
        let closed = CancellationToken::new();
        let _close_on_return = closed.drop_guard_ref();
        let health_task = tokio::spawn(health::report(state.clone(), reporter));
        let _abort_on_return = AbortOnDropHandle::new(health_task);
        let connections =
            connection::accept(self.listener, state, draining.clone(), closed.clone());
        let deadline = async {
            stop.await;
            tracing::info!("draining");
            draining.cancel();
            tokio::time::sleep(drain).await;
            tracing::warn!("the drain deadline has passed; closing the remaining connections");
        };
        tokio::select! {
            result = router.serve_with_incoming_shutdown(connections, draining.cancelled()) => {
                result.map_err(Error::Transport)
            }
            () = deadline => Ok(()),
        }
    }
}

impl Handle {
    /// Serves `store` from now on, and the one before it too if `keep_previous`. Fetches under way
    /// end on the store that they began on.
    pub fn publish(&self, store: Store, keep_previous: bool) {
        self.0.publish(store, keep_previous);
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
