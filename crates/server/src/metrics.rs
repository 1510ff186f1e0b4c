//! Prometheus metrics: totals only, with no label that comes from a query or a client
//! (SECURITY.md, rule 9).

use std::{fmt, time::Duration};

use prometheus_client::{
    encoding::text,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use tonic::Status;

use crate::refusal::Refusal;

#[derive(Debug)]
pub(crate) struct Metrics {
    pub(crate) query_bytes: Counter,
    pub(crate) answer_bytes: Counter,
    pub(crate) catalog_bytes: Counter,
    pub(crate) active_fetches: Gauge,
    pub(crate) connections: Gauge,
    pub(crate) parts: PartCounters,
    fetches: Counter,
    latency: Histogram,
    refusals: Family<[(&'static str, &'static str); 1], Counter>,
    registry: Registry,
}

/// How many parts of stores were read, and for how many queries. The gap is what sharing saves.
#[derive(Clone, Debug, Default)]
pub(crate) struct PartCounters {
    read: Counter,
    answered: Counter,
}

impl PartCounters {
    /// Counts one part that is read for so many `queries`.
    pub(crate) fn count(&self, queries: usize) {
        self.read.inc();
        self.answered.inc_by(queries as u64);
    }
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let mut registry = Registry::with_prefix("abpir");

        let fetches = Counter::default();
        registry.register("fetches", "Queries answered to the end", fetches.clone());
        let latency = Histogram::new(exponential_buckets(0.001, 2.0, 20));
        registry.register("fetch_duration_seconds", "Time to answer a query", latency.clone());
        let refusals = Family::default();
        registry.register("refusals", "Calls and connections cut short", refusals.clone());

        let query_bytes = Counter::default();
        registry.register("query_bytes", "Query bytes received", query_bytes.clone());
        let answer_bytes = Counter::default();
        registry.register("answer_bytes", "Answer bytes sent", answer_bytes.clone());
        let catalog_bytes = Counter::default();
        registry.register("catalog_bytes", "Catalog bytes sent", catalog_bytes.clone());

        let active_fetches = Gauge::default();
        registry.register(
            "active_fetches",
            "Answers and catalogs under way",
            active_fetches.clone(),
        );
        let connections = Gauge::default();
        registry.register("connections", "Open connections", connections.clone());

        let parts = PartCounters::default();
        registry.register("parts_read", "Parts of a store read", parts.read.clone());
        registry.register("parts_answered", "Parts of queries answered", parts.answered.clone());

        Self {
            parts,
            query_bytes,
            answer_bytes,
            catalog_bytes,
            active_fetches,
            connections,
            fetches,
            latency,
            refusals,
            registry,
        }
    }

    /// Appends all metrics in the OpenMetrics text format.
    pub(crate) fn write_to(&self, output: &mut String) -> fmt::Result {
        text::encode(output, &self.registry)
    }

    pub(crate) fn answered(&self, elapsed: Duration) {
        tracing::debug!(?elapsed, "answered a query");
        self.fetches.inc();
        self.latency.observe(elapsed.as_secs_f64());
    }

    /// Counts a refusal, and returns the status to send.
    pub(crate) fn refuse(&self, refusal: Refusal) -> Status {
        tracing::debug!(%refusal, "refused a call");
        self.count_refusal(refusal.label());
        refusal.into()
    }

    pub(crate) fn count_refusal(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }
}
