//! `abpir-server`.

use std::{
    io::{self, IsTerminal},
    net::{SocketAddr, ToSocketAddrs},
    num::NonZeroUsize,
    path::{Path, PathBuf},
    time::Duration,
};

use abpir_planner::Limits;
use abpir_server::{Config, Handle, Server, Tls};
use abpir_store::Store;
use anyhow::Result;
use clap::{Parser, ValueEnum, builder::BoolishValueParser};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::{error, info, level_filters::LevelFilter};
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

use crate::{
    exit::read,
    units::{parse_duration, parse_size},
};

const EXAMPLES: &str = "\
Examples:
  abpir-server --store files.store --listen 127.0.0.1:50051
  abpir-server --store files.store --listen 0.0.0.0:443 --tls-cert cert.pem --tls-key key.pem

Signals:
  SIGHUP   loads the store again; fetches under way end on the old one
  SIGTERM  takes no new fetch, and exits when the last has ended or at --drain-timeout";

/// Serve one replica of a store
#[derive(Debug, Parser)]
#[command(name = "abpir-server", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The store to serve
    #[arg(long, env = "ABPIR_STORE", value_name = "STORE")]
    store: PathBuf,

    /// The address to listen on
    #[arg(long, env = "ABPIR_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:50051", value_parser = resolve)]
    listen: SocketAddr,

    /// A name that all copies of this replica share, and no other replica [default: random]
    #[arg(long, env = "ABPIR_REPLICA_ID", value_name = "NAME")]
    replica_id: Option<String>,

    /// After SIGHUP, go on serving the store that was replaced
    #[arg(long, env = "ABPIR_KEEP_PREVIOUS", value_parser = BoolishValueParser::new())]
    keep_previous: bool,

    /// An older store to serve as well, until a new one is loaded
    #[arg(long, env = "ABPIR_PREVIOUS_STORE", value_name = "STORE")]
    previous_store: Option<PathBuf>,

    /// Check only the header and the catalog of a store before serving it
    #[arg(long, env = "ABPIR_SKIP_VERIFY", value_parser = BoolishValueParser::new())]
    skip_verify: bool,

    /// How long fetches may go on after SIGTERM
    #[arg(long, env = "ABPIR_DRAIN_TIMEOUT", value_name = "TIME", default_value = "8s", value_parser = parse_duration)]
    drain_timeout: Duration,

    #[command(flatten)]
    tls: TlsArgs,

    #[command(flatten)]
    limits: LimitArgs,

    /// Serve /metrics and /healthz over plain HTTP on this address
    #[arg(long, env = "ABPIR_METRICS_LISTEN", value_name = "ADDRESS", value_parser = resolve, help_heading = "Monitoring")]
    metrics_listen: Option<SocketAddr>,

    /// The form of the log on stderr
    #[arg(
        long,
        env = "ABPIR_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        help_heading = "Monitoring"
    )]
    log_format: LogFormat,

    /// off, error, warn, info or debug; no level logs a query
    #[arg(
        long,
        env = "ABPIR_LOG_LEVEL",
        value_name = "LEVEL",
        default_value = "info",
        help_heading = "Monitoring"
    )]
    log_level: LevelFilter,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "TLS")]
struct TlsArgs {
    /// The server's PEM certificate, followed by its chain
    #[arg(long, env = "ABPIR_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// Its PEM key
    #[arg(long, env = "ABPIR_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Admit only clients with a certificate from this PEM authority
    #[arg(long, env = "ABPIR_TLS_CLIENT_CA", value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,

    /// Allow plaintext off loopback
    #[arg(long, env = "ABPIR_INSECURE_PLAINTEXT", value_parser = BoolishValueParser::new())]
    insecure_plaintext: bool,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// The largest query
    #[arg(long, env = "ABPIR_MAX_QUERY_SIZE", value_name = "SIZE", value_parser = parse_size, default_value = exactly(Limits::default().query_bytes))]
    max_query_size: u64,

    /// The largest stripe of an answer
    #[arg(long, env = "ABPIR_MAX_STRIPE_SIZE", value_name = "SIZE", value_parser = parse_size, default_value = exactly(Limits::default().stripe_bytes))]
    max_stripe_size: u64,

    /// The largest answer to one query
    #[arg(long, env = "ABPIR_MAX_ANSWER_SIZE", value_name = "SIZE", value_parser = parse_size, default_value = exactly(Limits::default().answer_bytes))]
    max_answer_size: u64,

    /// The most bytes added up for one query
    #[arg(long, env = "ABPIR_MAX_WORK", value_name = "SIZE", value_parser = parse_size, default_value = exactly(Limits::default().work_bytes))]
    max_work: u64,

    /// The most answers and catalogs under way at once
    #[arg(long, env = "ABPIR_MAX_FETCHES", value_name = "COUNT", default_value = Config::default().max_fetches.to_string())]
    max_fetches: NonZeroUsize,

    /// The most open connections
    #[arg(long, env = "ABPIR_MAX_CONNECTIONS", value_name = "COUNT", default_value = Config::default().max_connections.to_string())]
    max_connections: NonZeroUsize,

    /// How long a client may send or take nothing
    #[arg(long, env = "ABPIR_CLIENT_TIMEOUT", value_name = "TIME", value_parser = parse_duration, default_value = format!("{:?}", Config::default().client_timeout))]
    client_timeout: Duration,

    /// The threads that compute answers [default: one for each core]
    #[arg(long, env = "ABPIR_THREADS", value_name = "COUNT")]
    threads: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Args {
    pub(crate) async fn run(self) -> Result<()> {
        self.start_logging();
        // First of all: as process 1 in a container we would otherwise not hear them.
        let hangup = signal(SignalKind::hangup())?;
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        let mut stop = std::pin::pin!(async {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        });

        let config = self.config()?;
        config.check(self.listen)?;
        let mut stores = Vec::new();
        for path in [&self.store].into_iter().chain(&self.previous_store) {
            tokio::select! {
                store = self.load(path) => stores.push(store?),
                () = &mut stop => return Ok(()),
            }
        }
        let tls = config.tls.is_some();
        let server = Server::bind(self.listen, stores, config).await?;
        let handle = server.handle();
        if let Some(address) = self.metrics_listen {
            let (address, serve) = handle.bind_metrics(address).await?;
            info!(%address, "serving metrics");
            tokio::spawn(serve);
        }
        info!(address = %server.address(), tls, "listening");
        tokio::select! {
            result = server.run(stop, self.drain_timeout) => Ok(result?),
            never = self.reload(hangup, handle) => match never {},
        }
    }

    async fn reload(&self, mut hangup: Signal, handle: Handle) -> std::convert::Infallible {
        while hangup.recv().await.is_some() {
            match self.load(&self.store).await {
                Ok(store) => {
                    handle.publish(store, self.keep_previous);
                    info!("serving the reloaded store");
                }
                Err(error) => error!(%error, "cannot reload; the old store stays"),
            }
        }
        std::future::pending().await
    }

    async fn load(&self, path: &Path) -> Result<Store> {
        let (path, verify) = (path.to_owned(), !self.skip_verify);
        let open = move || {
            let store = Store::open(&path)?;
            if verify {
                store.verify(&|_, _| {})?;
            }
            let header = store.header();
            let (messages, message_size) = (header.messages(), header.message_size());
            info!(digest = %header.digest(), messages, message_size, verified = verify, "loaded a store");
            Ok(store)
        };
        tokio::task::spawn_blocking(open).await?
    }

    fn config(&self) -> Result<Config> {
        let (limits, defaults) = (&self.limits, Config::default());
        let tls = match (&self.tls.tls_cert, &self.tls.tls_key) {
            (Some(certificate), Some(key)) => Some(Tls {
                certificate: read(certificate)?,
                key: read(key)?,
                client_ca: self.tls.tls_client_ca.as_deref().map(read).transpose()?,
            }),
            _ => None,
        };
        Ok(Config {
            limits: Limits {
                query_bytes: limits.max_query_size,
                stripe_bytes: limits.max_stripe_size,
                answer_bytes: limits.max_answer_size,
                work_bytes: limits.max_work,
                ..Limits::default()
            },
            max_fetches: limits.max_fetches.get(),
            max_connections: limits.max_connections.get(),
            client_timeout: limits.client_timeout,
            threads: limits.threads.map_or(defaults.threads, NonZeroUsize::get),
            replica_id: self.replica_id.clone(),
            tls,
            insecure_plaintext: self.tls.insecure_plaintext,
            observer: None,
        })
    }

    /// Only our own crates may log below `warn`: HTTP/2 and TLS would trace what clients send.
    fn start_logging(&self) {
        let others = self.log_level.min(LevelFilter::WARN);
        let filter = Targets::new().with_default(others).with_target("abpir", self.log_level);
        let layer =
            fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
        let layer = match self.log_format {
            LogFormat::Text => layer.with_ansi(io::stderr().is_terminal()).boxed(),
            LogFormat::Json => layer.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(layer).with(filter).init();
    }
}

fn resolve(address: &str) -> Result<SocketAddr, &'static str> {
    let found = address.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("write an address of this machine and a port, such as 127.0.0.1:50051")
}

/// A default size in the largest unit that divides it.
fn exactly(bytes: u64) -> String {
    let power = (bytes.trailing_zeros() / 10).min(4);
    format!("{}{}", bytes >> (10 * power), ["", "KiB", "MiB", "GiB", "TiB"][power as usize])
}
