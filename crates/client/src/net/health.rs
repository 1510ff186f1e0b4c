use std::time::Duration;

use abpir_protocol::{FetchError, PeerError};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use super::connection::{Connection, peer_error};
use crate::{Error, Server, server::Target};

impl Server {
    /// Asks the server's gRPC health service whether it is serving, and waits at most `timeout`.
    pub async fn check_health(&self, timeout: Duration) -> Result<(), Error> {
        let target = self.target()?;
        let health = tokio::time::timeout(timeout, check(&target)).await;
        let health = health.unwrap_or(Err(PeerError::ConnectTimeout(timeout)));
        health.map_err(|error| FetchError::of_one_server(target.address, error).into())
    }
}

async fn check(target: &Target) -> Result<(), PeerError> {
    let connection = Connection::open(target).await?;
    let request = HealthCheckRequest { service: abpir_proto::SERVICE.into() };
    let reply = HealthClient::new(connection.channel.clone()).check(request).await;
    match reply.map_err(peer_error)?.get_ref().status() {
        ServingStatus::Serving => Ok(()),
        _ => Err(PeerError::Refused("it is not serving; see its log".into())),
    }
}
