//! Questions to one server on its own. None of them is secret.

use std::time::{Duration, SystemTime};

use abpir_format::{Catalog, Header};
use abpir_proto::v1::GetCatalogRequest;
use abpir_protocol::{
    Detail, FetchError, PeerError, Reason, Trust, store_info, store_info_of_files, stores_in,
};
use futures_util::future::join_all;
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use super::{connection::Connection, failure::of_status};
use crate::{
    Client, Digest, Error, Publisher, Server, ServerInfo, builder::default_timeout, server::Target,
};

impl Client {
    /// Asks each server whether it is serving. The results are in the order of the servers.
    pub async fn check_health(&self) -> Vec<Result<(), Error>> {
        let timeout = self.settings.connect_timeout;
        join_all(self.targets.iter().map(|target| ask(target, timeout, check_health))).await
    }

    /// Asks each server who it is and what it holds. The results are in the order of the servers.
    pub async fn info(&self) -> Vec<Result<ServerInfo, Error>> {
        let timeout = self.settings.connect_timeout;
        join_all(self.targets.iter().map(|target| ask(target, timeout, info))).await
    }
}

impl Server {
    /// Asks the server's gRPC health service whether it is serving, and waits at most `timeout`.
    ///
    /// It goes through the server's [own proxy](Server::proxy), or that of the environment. With
    /// [`ClientBuilder::proxy`](crate::ClientBuilder::proxy), use [`Client::check_health`].
    pub async fn check_health(&self, timeout: Duration) -> Result<(), Error> {
        ask(&self.target(None)?, timeout, check_health).await
    }
}

/// Questions to one server for the commands, which give each server its own proxy.
#[derive(Debug)]
pub struct OneServer(pub Server);

impl OneServer {
    /// Asks the server who it is and what it holds, and waits at most `timeout`.
    pub async fn info(&self, timeout: Duration) -> Result<ServerInfo, Error> {
        ask(&self.0.target(None)?, timeout, info).await
    }

    /// Asks for the digests of its stores, the newest first. Unlike [`info`](Self::info), this
    /// downloads no catalog, so a server that is busy still replies.
    pub async fn digests(&self, timeout: Duration) -> Result<Vec<Digest>, Error> {
        ask(&self.0.target(None)?, timeout, digests).await
    }

    /// Fails unless it holds a store that `publisher` has signed and that has not expired.
    pub async fn check_release(
        &self,
        publisher: Publisher,
        timeout: Duration,
    ) -> Result<(), Error> {
        let trust = Trust { publisher, used: None, now: SystemTime::now().into() };
        let check =
            |connection: Connection| async move { trust.check(&connection.get_info().await?) };
        ask(&self.0.target(None)?, timeout, check).await
    }

    /// The time that a client gives this server to connect, unless it is told another.
    pub fn default_timeout(&self) -> Result<Duration, Error> {
        Ok(default_timeout(&[self.0.target(None)?]))
    }
}

async fn ask<T, F: Future<Output = Result<T, PeerError>>>(
    target: &Target,
    timeout: Duration,
    question: impl FnOnce(Connection) -> F,
) -> Result<T, Error> {
    let answer = async { question(Connection::open(target, 1, timeout).await?).await };
    let answer = tokio::time::timeout(timeout, answer).await;
    answer.unwrap_or(Err(PeerError::ConnectTimeout(timeout))).map_err(|error| {
        FetchError::of_one_server(target.address.clone(), error.before_greeting()).into()
    })
}

async fn check_health(connection: Connection) -> Result<(), PeerError> {
    let request = HealthCheckRequest { service: abpir_proto::SERVICE.into() };
    let reply = HealthClient::new(connection.transport()).check(request).await;
    match reply.map_err(of_status)?.get_ref().status() {
        ServingStatus::Serving => Ok(()),
        _ => Err(PeerError::Refused(
            Detail::new(Reason::NotServing, "it is not serving").advise("see its log"),
        )),
    }
}

async fn digests(connection: Connection) -> Result<Vec<Digest>, PeerError> {
    Ok(stores_in(&connection.get_info().await?)?.iter().map(Header::digest).collect())
}

async fn info(connection: Connection) -> Result<ServerInfo, PeerError> {
    let info = connection.get_info().await?;
    let mut stores = Vec::new();
    for header in stores_in(&info)? {
        stores.push(match header.holds_files() {
            true => store_info_of_files(&header),
            false => store_info(&catalog(&connection, header).await?),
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
