use std::time::Duration;

use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use super::link::Link;
use crate::{
    Error, Problem, Server, Tolerance,
    error::{Cause, Fault},
};

impl Server {
    /// Asks the server's gRPC health service whether it is serving, and waits at most `timeout`.
    pub async fn check_health(&self, timeout: Duration) -> Result<(), Error> {
        let target = self.target()?;
        let check = async {
            let link = Link::open(&target).await?;
            let request = HealthCheckRequest { service: abpir_proto::SERVICE.into() };
            match HealthClient::new(link.channel.clone()).check(request).await?.get_ref().status() {
                ServingStatus::Serving => Ok(()),
                _ => Err(Fault::Refused("it is not serving; see its log".into())),
            }
        };
        let health = tokio::time::timeout(timeout, check)
            .await
            .unwrap_or(Err(Fault::ConnectTimeout(timeout)));
        health.map_err(|fault| {
            let problems = vec![Problem { address: target.address, fault }];
            Cause::Servers { problems, listed: 1, tolerance: Tolerance::default() }.into()
        })
    }
}
