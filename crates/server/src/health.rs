//! The service `grpc.health.v1.Health`.

use std::{sync::Arc, time::Duration};

use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use tonic::{Request, Response, Status};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse, health_check_response::ServingStatus,
    health_server::Health,
};

use crate::{peer::Peer, state::State};

/// How often a watch looks for a change.
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

/// The names that a check may ask about. The first stands for the server as a whole.
const NAMES: [&str; 2] = ["", abpir_proto::SERVICE];

pub(crate) struct Service {
    pub(crate) state: Arc<State>,
}

/// One `Watch` call.
struct Watch {
    state: Arc<State>,
    peer: Peer,
    name: String,
    told: Option<ServingStatus>,
}

#[tonic::async_trait]
impl Health for Service {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        Peer::of(&request).note_progress();
        match status(&self.state, &request.get_ref().service) {
            ServingStatus::ServiceUnknown => Err(Status::not_found("there is no such service")),
            status => Ok(Response::new(HealthCheckResponse { status: status.into() })),
        }
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let (state, peer) = (self.state.clone(), Peer::of(&request));
        let watch = Watch { state, peer, name: request.into_inner().service, told: None };
        let changes = stream::unfold(watch, async |mut watch| {
            let status = watch.next_change().await?.into();
            Some((Ok(HealthCheckResponse { status }), watch))
        });
        Ok(Response::new(changes.boxed()))
    }
}

impl Watch {
    /// `None` once it has told of the drain, and would hold that up.
    async fn next_change(&mut self) -> Option<ServingStatus> {
        let State { draining, drained, config, .. } = &*self.state;
        loop {
            self.peer.note_progress();
            let is_draining = draining.is_cancelled();
            let status = status(&self.state, &self.name);
            if self.told.replace(status) != Some(status) {
                return Some(status);
            }
            if is_draining && (drained.is_cancelled() || !self.peer.is_monitor()) {
                return None;
            }
            let pause = tokio::time::sleep(WATCH_INTERVAL.min(config.client_timeout / 2));
            if is_draining { drained } else { draining }.run_until_cancelled(pause).await;
        }
    }
}

fn status(state: &State, name: &str) -> ServingStatus {
    match NAMES.contains(&name) {
        true if state.is_serving() => ServingStatus::Serving,
        true => ServingStatus::NotServing,
        false => ServingStatus::ServiceUnknown,
    }
}
