//! Prometheus metrics: totals only, with no label that comes from a query or a client
//! (SECURITY.md, rule 9).

use std::{
    fmt,
    time::{Duration, SystemTime},
};

use abpir_store::{Date, Digest, Release};
use prometheus_client::{
    encoding::text,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};
use tonic::Status;

use crate::refusal::Refusal;

/// A metric with one label, whose values are fixed.
pub(crate) type Labelled<M = Counter> = Family<[(&'static str, &'static str); 1], M>;

/// What a server loads again while it runs.
#[derive(Clone, Copy, Debug)]
pub enum Reloaded {
    /// The store.
    Store,
    /// The certificate, its key and the authority of clients.
    Certificate,
    /// The latest release of the source that it follows.
    Release,
}

/// What holds at the time of a scrape.
pub(crate) struct Snapshot {
    pub(crate) version: &'static str,
    pub(crate) is_serving: bool,
    /// The newest first.
    pub(crate) digests: Vec<Digest>,
    pub(crate) release: Option<Release>,
    /// For a front, each name of its shards with the copies that answer there.
    pub(crate) shards: Vec<(String, usize)>,
    pub(crate) certificate_expiry: Option<SystemTime>,
}

#[derive(Debug)]
pub(crate) struct Metrics {
    pub(crate) query_bytes: Counter,
    pub(crate) answer_bytes: Counter,
    pub(crate) catalog_bytes: Counter,
    pub(crate) active_fetches: Gauge,
    pub(crate) connections: Gauge,
    pub(crate) parts: PartCounters,
    pub(crate) tls_failures: Labelled,
    reload_failures: Labelled,
    reload_failing: Labelled<Gauge>,
    fetches: Counter,
    latency: Histogram,
    refusals: Labelled,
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

        let tls_failures = Family::default();
        registry.register("tls_failures", "Handshakes that failed", tls_failures.clone());
        let reload_failures = Family::default();
        registry.register("reload_failures", "Reloads that failed", reload_failures.clone());
        let reload_failing = Family::default();
        registry.register("reload_failing", "1 if the last one failed", reload_failing.clone());

        let metrics = Self {
            tls_failures,
            reload_failures,
            reload_failing,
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
        };
        // A series that starts at 1 shows no rise, so those that alerts watch start at 0.
        for reason in ["busy", "connections"] {
            drop(metrics.refusals.get_or_create(&[("reason", reason)]));
        }
        metrics.note_reload(Reloaded::Store, true);
        metrics.note_reload(Reloaded::Certificate, true);
        metrics.note_reload(Reloaded::Release, true);
        metrics
    }

    pub(crate) fn write_to(&self, output: &mut String, snapshot: Snapshot) -> fmt::Result {
        text::encode_registry(output, &self.registry)?;
        text::encode(output, &snapshot.into_registry())
    }

    pub(crate) fn note_reload(&self, what: Reloaded, has_succeeded: bool) {
        let label = match what {
            Reloaded::Store => [("what", "store")],
            Reloaded::Certificate => [("what", "certificate")],
            Reloaded::Release => [("what", "release")],
        };
        self.reload_failures.get_or_create(&label).inc_by((!has_succeeded).into());
        self.reload_failing.get_or_create(&label).set((!has_succeeded).into());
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

impl Snapshot {
    fn into_registry(self) -> Registry {
        let mut registry = Registry::with_prefix("abpir");
        let serving = ConstGauge::new(i64::from(self.is_serving));
        registry.register("serving", "1 if a new client could be served", serving);

        let build = Labelled::<Gauge>::default();
        build.get_or_create(&[("version", self.version)]).set(1);
        registry.register("build_info", "The version of the server", build);

        let stores = Family::<[(&str, String); 2], Gauge>::default();
        for (age, digest) in self.digests.iter().enumerate() {
            stores
                .get_or_create(&[("digest", digest.to_string()), ("age", age.to_string())])
                .set(1);
        }
        registry.register("store_info", "Each store that is served; age 0 is the newest", stores);

        if !self.shards.is_empty() {
            let copies = Family::<[(&str, String); 1], Gauge>::default();
            for (name, count) in self.shards {
                copies.get_or_create(&[("name", name)]).set(count as i64);
            }
            registry.register("shard_copies", "The servers that answer under each name", copies);
        }
        if let Some(Release { version, published, expires, .. }) = self.release {
            let age = Date::from(SystemTime::now()).seconds().saturating_sub(published.seconds());
            for (name, help, value) in [
                ("release_version", "The version of the newest release that is served", version),
                ("release_age_seconds", "The time since it was first published", age),
                ("release_expiry_timestamp_seconds", "When it expires", expires.seconds()),
            ] {
                registry.register(name, help, ConstGauge::new(value));
            }
        }
        if let Some(expiry) = self.certificate_expiry {
            let seconds = expiry.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            registry.register(
                "certificate_expiry_timestamp_seconds",
                "When the server's certificate expires",
                ConstGauge::new(seconds.as_secs()),
            );
        }
        registry
    }
}
