//! The flags of `abpir-server`.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    num::NonZeroUsize,
    path::PathBuf,
    time::Duration,
};

use abpir_planner::Limits;
use abpir_server::{Config, InvalidOrigin, Origin};
use abpir_tls::ServerTls;
use anyhow::Result;
use clap::{Parser, ValueEnum, builder::BoolishValueParser};
use tracing::level_filters::LevelFilter;

use super::{follow::FollowArgs, shards::ShardArgs};
use crate::{
    exit::{read, usage},
    units::{parse_duration, parse_size},
};

const EXAMPLES: &str = "\
Examples:
  abpir-server --store files.store --listen 127.0.0.1:50051
  abpir-server --store files.store --listen 0.0.0.0:443 --tls-cert cert.pem --tls-key key.pem
  abpir-server --follow https://example.org/list --publisher list.pub --data /var/lib/abpir

Signals:
  SIGHUP   loads the certificate and the store again, or polls; fetches under way end on the old store
  SIGTERM  takes no new fetch, and exits when the last has ended or at --drain-timeout";

/// Serve one replica of a store
#[derive(Debug, Parser)]
#[command(name = "abpir-server", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The store to serve
    #[arg(long, env = "ABPIR_STORE", value_name = "STORE", required_unless_present_any = ["follow", "shard", "shards"])]
    pub(super) store: Option<PathBuf>,

    /// The address to listen on
    #[arg(long, env = "ABPIR_LISTEN", value_name = "ADDRESS", default_value = "127.0.0.1:50051", value_parser = resolve)]
    pub(super) listen: SocketAddr,

    /// A name that all copies of this replica share, and no other replica [default: random]
    #[arg(long, env = "ABPIR_REPLICA_ID", value_name = "NAME")]
    replica_id: Option<String>,

    /// After SIGHUP, go on serving the store that was replaced
    #[arg(long, env = "ABPIR_KEEP_PREVIOUS", value_parser = BoolishValueParser::new())]
    pub(super) keep_previous: bool,

    /// Speak gRPC-Web with the pages of these origins, such as `https://example.org`, or * for all
    #[arg(long, env = "ABPIR_ALLOW_ORIGIN", value_name = "ORIGIN,...", value_delimiter = ',', value_parser = origin, conflicts_with_all = ["shard", "part"])]
    allow_origin: Vec<OriginIfAny>,

    /// How long fetches may go on after SIGTERM
    #[arg(long, env = "ABPIR_DRAIN_TIMEOUT", value_name = "TIME", default_value = "8s", value_parser = parse_duration)]
    pub(super) drain_timeout: Duration,

    /// An older store to serve as well, until a new one is loaded
    #[arg(long, env = "ABPIR_PREVIOUS_STORE", value_name = "STORE")]
    pub(super) previous_store: Option<PathBuf>,

    /// Check only the header and the catalog of a store before serving it
    #[arg(long, env = "ABPIR_SKIP_VERIFY", value_parser = BoolishValueParser::new())]
    pub(super) skip_verify: bool,

    #[command(flatten)]
    pub(super) tls: TlsArgs,

    #[command(flatten)]
    pub(super) follow: FollowArgs,

    #[command(flatten)]
    limits: LimitArgs,

    #[command(flatten)]
    pub(super) shards: ShardArgs,

    /// Serve /metrics and /healthz over plain HTTP on this address
    #[arg(long, env = "ABPIR_METRICS_LISTEN", value_name = "ADDRESS", value_parser = resolve, help_heading = "Monitoring")]
    pub(super) metrics_listen: Option<SocketAddr>,

    /// The form of the log on stderr
    #[arg(
        long,
        env = "ABPIR_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        help_heading = "Monitoring"
    )]
    pub(super) log_format: LogFormat,

    /// off, error, warn, info or debug; no level logs a query
    #[arg(
        long,
        env = "ABPIR_LOG_LEVEL",
        value_name = "LEVEL",
        default_value = "info",
        help_heading = "Monitoring"
    )]
    pub(super) log_level: LevelFilter,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "TLS")]
pub(super) struct TlsArgs {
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

    /// The most connections, and the most fetches, of one IPv4 address or IPv6 /64 [default: no
    /// limit, since a balancer or Tor shows one address for many]
    #[arg(long, env = "ABPIR_MAX_PER_ADDRESS", value_name = "COUNT")]
    max_per_address: Option<NonZeroUsize>,

    /// How long a client may send or take nothing
    #[arg(long, env = "ABPIR_CLIENT_TIMEOUT", value_name = "TIME", value_parser = parse_duration, default_value = format!("{:?}", Config::default().client_timeout))]
    client_timeout: Duration,

    /// The threads that compute answers [default: one for each core]
    #[arg(long, env = "ABPIR_THREADS", value_name = "COUNT")]
    threads: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(super) enum LogFormat {
    Text,
    Json,
}

impl Args {
    pub(super) fn config(&self) -> Result<Config> {
        let (limits, defaults) = (&self.limits, Config::default());
        Ok(Config {
            role: self.shards.role()?,
            limits: Limits {
                query_bytes: limits.max_query_size,
                stripe_bytes: limits.max_stripe_size,
                answer_bytes: limits.max_answer_size,
                work_bytes: limits.max_work,
                ..Limits::default()
            },
            max_fetches: limits.max_fetches.get(),
            max_connections: limits.max_connections.get(),
            max_per_address: limits.max_per_address.map(NonZeroUsize::get),
            client_timeout: limits.client_timeout,
            threads: limits.threads.map_or(defaults.threads, NonZeroUsize::get),
            replica_id: self.replica_id.clone(),
            tls: self.tls.load()?,
            insecure_plaintext: self.tls.insecure_plaintext,
            origins: self.allow_origin.iter().flatten().cloned().collect(),
            observer: None,
        })
    }
}

impl TlsArgs {
    /// Reads the files, if there are any.
    pub(super) fn load(&self) -> Result<Option<ServerTls>> {
        let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) else {
            return Ok(None);
        };
        let client_ca = self.tls_client_ca.as_deref().map(read).transpose()?;
        let tls = ServerTls::new(&read(certificate)?, &read(key)?, client_ca.as_deref());
        tls.map(Some).map_err(|cause| {
            let flags = match cause {
                abpir_tls::BadFile::NoAuthority => "--tls-client-ca",
                _ => "--tls-cert and --tls-key",
            };
            usage(format!("cannot use {flags}: {cause}"))
        })
    }
}

/// A variable that is set to nothing lists no origin.
type OriginIfAny = Option<Origin>;

fn origin(text: &str) -> Result<OriginIfAny, InvalidOrigin> {
    (!text.trim().is_empty()).then(|| text.parse()).transpose()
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
