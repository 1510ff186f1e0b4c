use std::{fmt, net::SocketAddr, num::NonZeroUsize, sync::Arc, thread, time::Duration};

use abpir_planner::{Limits, Shape};
use abpir_proto::MAX_REPLICA_ID_BYTES;
use abpir_scheme::Query;
use abpir_tls::ServerTls;

use crate::{
    error::Error,
    origin::Origin,
    shard_name::{Name, ShardTls, is_loopback},
};

/// How a server runs.
#[derive(Clone, Debug)]
pub struct Config {
    /// What it is to its replica.
    pub role: Role,
    /// What it does for one query.
    pub limits: Limits,
    /// The queries that it works on at once. It refuses more.
    pub max_fetches: usize,
    /// The connections that it keeps open. It closes more at once.
    pub max_connections: usize,
    /// The connections, and the queries, that one client address may have at once.
    pub max_per_address: Option<usize>,
    /// How long a client may send nothing that is due, or take nothing that is ready.
    pub client_timeout: Duration,
    /// The threads that add up blocks.
    pub threads: usize,
    /// The name that all copies of this replica share. By default each process draws its own.
    /// Clients tell by it that two addresses reach one server (SECURITY.md, rule 5).
    pub replica_id: Option<String>,
    /// Its certificate and key.
    pub tls: Option<ServerTls>,
    /// Allows plaintext off loopback.
    pub insecure_plaintext: bool,
    /// The pages that may call it. With none, it does not speak gRPC-Web.
    pub origins: Vec<Origin>,
    /// Shown every query. `abpir demo` uses this to print what a server sees; `abpir-server` has
    /// no way to set it, which keeps queries out of its logs (SECURITY.md, rule 9).
    pub observer: Option<Observer>,
}

/// What a server is to its replica.
#[derive(Clone, Debug)]
pub enum Role {
    /// It holds whole stores, and serves clients.
    Whole,
    /// It holds shards, and serves fronts alone.
    Shard,
    /// It holds nothing, and serves clients from shards.
    Front {
        /// Each is `host:port`, and may lead to copies of a shard, or to those of several.
        shards: Vec<String>,
        /// Without it, all shards must be on loopback.
        tls: Option<ShardTls>,
    },
}

impl Default for Config {
    fn default() -> Self {
        Self {
            role: Role::Whole,
            limits: Limits::default(),
            max_fetches: 64,
            max_connections: 512,
            max_per_address: None,
            client_timeout: Duration::from_secs(60),
            threads: thread::available_parallelism().map_or(1, NonZeroUsize::get),
            replica_id: None,
            tls: None,
            insecure_plaintext: false,
            origins: Vec::new(),
            observer: None,
        }
    }
}

impl Config {
    /// Whether a server may listen on `address` like this. It is quick, unlike loading a store.
    pub fn check(&self, address: SocketAddr) -> Result<(), Error> {
        // Whoever reads all links learns what is fetched, so TLS is the default off loopback
        // (SECURITY.md, rule 6).
        let on_loopback = is_loopback(address.ip());
        match &self.role {
            Role::Shard
                if !on_loopback && !self.tls.as_ref().is_some_and(|tls| tls.checks_clients) =>
            {
                return Err(Error::OpenShard(address));
            }
            Role::Front { shards, tls } => drop(Name::parse_all(shards, tls.as_ref())?),
            Role::Whole | Role::Shard => {}
        }
        let plaintext_allowed = on_loopback || self.insecure_plaintext;
        if self.tls.is_none() && !plaintext_allowed {
            return Err(Error::Plaintext(address));
        }
        match &self.replica_id {
            Some(id) if !(1..=MAX_REPLICA_ID_BYTES).contains(&id.len()) => Err(Error::ReplicaId),
            _ => Ok(()),
        }
    }
}

/// See [`Config::observer`].
#[derive(Clone)]
pub struct Observer(pub Arc<Observe>);

type Observe = dyn Fn(&Shape, &Query) + Send + Sync;

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}
