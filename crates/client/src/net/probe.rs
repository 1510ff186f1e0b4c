//! Questions to one server on its own. None of them is secret.

use std::time::Duration;

use abpir_format::{Catalog, Header};
use abpir_proto::v1::{GetCatalogRequest, GetInfoRequest};
use abpir_protocol::{Detail, FetchError, PeerError, Reason, stores_in};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use super::{connection::Connection, failure::of_status};
use crate::{Error, Server, ServerInfo, StoreInfo, builder::default_timeout, server::Target};

impl Server {
    /// Asks the server's gRPC health service whether it is serving, and waits at most `timeout`.
    pub async fn check_health(&self, timeout: Duration) -> Result<(), Error> {
        let target = self.target(None)?;
        within(timeout, &target, check_health(&target)).await
    }

    /// Asks the server who it is and what it holds, and waits at most `timeout`.
    pub async fn info(&self, timeout: Duration) -> Result<ServerInfo, Error> {
        let target = self.target(None)?;
        within(timeout, &target, info(&target)).await
    }

    /// The time that a client gives this server to connect, unless it is told another.
    pub fn default_timeout(&self) -> Result<Duration, Error> {
        Ok(default_timeout(&[self.target(None)?]))
    }
}

async fn within<T>(
    timeout: Duration,
    target: &Target,
    question: impl Future<Output = Result<T, PeerError>>,
) -> Result<T, Error> {
    let answer = tokio::time::timeout(timeout, question).await;
    answer.unwrap_or(Err(PeerError::ConnectTimeout(timeout))).map_err(|error| {
        FetchError::of_one_server(target.address.clone(), error.before_greeting()).into()
    })
}

async fn check_health(target: &Target) -> Result<(), PeerError> {
    let connection = Connection::open(target).await?;
    let request = HealthCheckRequest { service: abpir_proto::SERVICE.into() };
    let reply = HealthClient::new(connection.transport()).check(request).await;
    match reply.map_err(of_status)?.get_ref().status() {
        ServingStatus::Serving => Ok(()),
        _ => Err(PeerError::Refused(
            Detail::new(Reason::NotServing, "it is not serving").advise("see its log"),
        )),
    }
}

async fn info(target: &Target) -> Result<ServerInfo, PeerError> {
    let connection = Connection::open(target).await?;
    let info = connection.rpc().get_info(GetInfoRequest {}).await.map_err(of_status)?.into_inner();
    let mut stores = Vec::new();
    for header in stores_in(&info)? {
        stores.push(match header.holds_files() {
            true => StoreInfo::of_files(&header),
            false => StoreInfo::of(&catalog(&connection, header).await?),
        });
    }
    Ok(ServerInfo::new(info, stores, connection.key_exchange))
}

/// The catalog of a store of records, which its header limits to 1 MiB.
async fn catalog(connection: &Connection, header: Header) -> Result<Catalog, PeerError> {
    let request = GetCatalogRequest { digest: header.digest().as_bytes().to_vec().into() };
    let mut chunks = connection.rpc().get_catalog(request).await.map_err(of_status)?.into_inner();
    let mut bytes = Vec::new();
    while bytes.len() as u64 <= header.catalog_len()
        && let Some(chunk) = chunks.message().await.map_err(of_status)?
    {
        bytes.extend_from_slice(&chunk.data);
        // A flood of empty chunks is always ready, and must not keep the timeout from firing.
        tokio::task::consume_budget().await;
    }
    Catalog::parse(header, bytes).map_err(|_| PeerError::Protocol("it sent a wrong catalog"))
}
