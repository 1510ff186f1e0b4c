//! Prometheus metrics: totals only, with no label that comes from a query or a client.

use std::{convert::Infallible, future, sync::Arc, time::Duration};

use hyper::{Request, Response, StatusCode, header, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use prometheus_client::{
    encoding::text,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::{Metric, Registry},
};
use tokio::net::TcpListener;
use tonic::Status;

use crate::{
    Refusal,
    connection::next_within,
    state::{State, semaphore},
};

const MAX_SCRAPERS: usize = 16;
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Metrics {
    pub(crate) query_bytes: Counter,
    pub(crate) answer_bytes: Counter,
    pub(crate) catalog_bytes: Counter,
    pub(crate) active_fetches: Gauge,
    pub(crate) connections: Gauge,
    fetches: Counter,
    latency: Histogram,
    refusals: Family<[(&'static str, &'static str); 1], Counter>,
    registry: Registry,
}

impl Metrics {
    pub(crate) fn new() -> Self {
        fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut registry = Registry::with_prefix("abpir");
        let (r, seconds) = (&mut registry, Histogram::new(exponential_buckets(0.001, 2.0, 20)));
        Self {
            fetches: add(r, "fetches", "Queries answered to the end", Counter::default()),
            latency: add(r, "fetch_duration_seconds", "Time to answer a query", seconds),
            refusals: add(r, "refusals", "Calls and connections cut short", Family::default()),
            query_bytes: add(r, "query_bytes", "Query bytes received", Counter::default()),
            answer_bytes: add(r, "answer_bytes", "Answer bytes sent", Counter::default()),
            catalog_bytes: add(r, "catalog_bytes", "Catalog bytes sent", Counter::default()),
            active_fetches: add(
                r,
                "active_fetches",
                "Answers and catalogs under way",
                Gauge::default(),
            ),
            connections: add(r, "connections", "Open connections", Gauge::default()),
            registry,
        }
    }

    pub(crate) fn answered(&self, elapsed: Duration) {
        tracing::debug!(?elapsed, "answered a query");
        self.fetches.inc();
        self.latency.observe(elapsed.as_secs_f64());
    }

    /// Counts a refusal, and returns the status to send.
    pub(crate) fn refuse(&self, refusal: Refusal) -> Status {
        tracing::debug!(%refusal, "refused a call");
        self.count(refusal.class().1);
        refusal.into()
    }

    pub(crate) fn count(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }
}

/// Serves `/metrics`, and `/healthz` for probes that cannot speak gRPC over TLS.
pub(crate) async fn serve(listener: TcpListener, state: Arc<State>) {
    let places = semaphore(MAX_SCRAPERS);
    loop {
        let (stream, place) = next_within(&listener, &places, || {}).await;
        let state = state.clone();
        let service = service_fn(move |request| {
            future::ready(Ok::<_, Infallible>(respond(&state, &request)))
        });
        let exchange =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
        tokio::spawn(
            async move { drop((tokio::time::timeout(SCRAPE_TIMEOUT, exchange).await, place)) },
        );
    }
}

fn respond<B>(state: &State, request: &Request<B>) -> Response<String> {
    let mut response = Response::new(String::new());
    *response.status_mut() = match request.uri().path() {
        "/metrics" if text::encode(response.body_mut(), &state.metrics.registry).is_ok() => {
            let openmetrics = "application/openmetrics-text; version=1.0.0; charset=utf-8";
            response
                .headers_mut()
                .insert(header::CONTENT_TYPE, header::HeaderValue::from_static(openmetrics));
            StatusCode::OK
        }
        "/healthz" if state.stores().is_ok() => StatusCode::OK,
        "/healthz" | "/metrics" => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::NOT_FOUND,
    };
    response
}
