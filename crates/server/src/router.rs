//! From an HTTP request to the service that takes it.

use std::{convert::Infallible, sync::Arc};

use abpir_proto::{
    MAX_HEADER_BYTES, MAX_MESSAGE_BYTES, shard::shard_server::ShardServer,
    v1::pir_server::PirServer,
};
use hyper::{Request, Response, body::Incoming};
use tonic::{body::Body, service::Routes};
use tonic_health::pb::health_server::HealthServer;
use tower::ServiceExt;

use crate::{config::Role, error::Error, health, service::Service, state::State, web};

/// The largest request that holds no query. Tonic reads it before any limit on fetches applies.
const MAX_SMALL_REQUEST_BYTES: usize = 4096;

const ANSWER: &str = "/abpir.v1.Pir/Answer";
const ANSWER_WHOLE: &str = "/abpir.v1.Pir/AnswerWhole";
const ANSWER_PART: &str = "/abpir.shard.Shard/AnswerPart";

#[derive(Clone)]
pub(crate) struct Router {
    state: Arc<State>,
    usual: Routes,
    /// Tonic has one limit on requests for a whole service, and calls with queries need higher ones.
    for_chunks: Routes,
    for_whole_queries: Routes,
}

impl Router {
    pub(crate) fn new(state: &Arc<State>) -> Result<Self, Error> {
        // A shard must not pass for a server: its answers are partial.
        let pir = |largest_request| match (&state.config.role, state.clone()) {
            (Role::Shard, state) => Routes::new(
                ShardServer::new(Service { state }).max_decoding_message_size(largest_request),
            ),
            (Role::Whole | Role::Front { .. }, state) => Routes::new(
                PirServer::new(Service { state }).max_decoding_message_size(largest_request),
            ),
        };
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(abpir_proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let (v1, v1alpha) = (reflection().build_v1()?, reflection().build_v1alpha()?);
        let health = HealthServer::new(health::Service { state: state.clone() });
        let usual = pir(MAX_SMALL_REQUEST_BYTES)
            .add_service(health.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES))
            .add_service(v1.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES))
            .add_service(v1alpha.max_decoding_message_size(MAX_SMALL_REQUEST_BYTES));

        let largest_query = usize::try_from(state.config.limits.query_bytes).unwrap_or(usize::MAX);
        let for_whole_queries = pir(largest_query.saturating_add(MAX_HEADER_BYTES)).prepare();
        let for_chunks = pir(MAX_MESSAGE_BYTES).prepare();
        Ok(Self { state: state.clone(), usual: usual.prepare(), for_chunks, for_whole_queries })
    }

    pub(crate) async fn route(
        self,
        request: Request<Incoming>,
    ) -> Result<Response<Body>, Infallible> {
        let routes = match request.uri().path() {
            ANSWER_WHOLE if !self.state.config.origins.is_empty() => self.for_whole_queries,
            ANSWER | ANSWER_WHOLE | ANSWER_PART => self.for_chunks,
            _ => self.usual,
        };
        match web::is_meant(&request) {
            true => Ok(web::serve(&self.state, routes, request).await),
            false => routes.oneshot(request).await,
        }
    }
}
