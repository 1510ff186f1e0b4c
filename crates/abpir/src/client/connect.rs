//! The flags that say which servers to use and how. Each overrides the configuration file.

use std::{
    env,
    io::ErrorKind,
    path::{Path, PathBuf},
    time::Duration,
};

use abpir_client::{Client, ClientBuilder, Digest, Publisher, Server, internal::OneServer};
use anyhow::Result;

use super::{
    config::{Config, Trust},
    probe::Probe,
};
use crate::{exit::read_publisher, options::Choice, units::parse_duration};

/// The ports that `docker compose up` publishes.
const DEFAULT_SERVERS: [&str; 3] = ["127.0.0.1:50051", "127.0.0.1:50052", "127.0.0.1:50053"];

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Servers")]
pub(super) struct Connect {
    /// Addresses, as host:port or URLs [default: those in the configuration file, or else
    /// 127.0.0.1:50051 to 50053]
    #[arg(long, global = true, env = "ABPIR_SERVERS", value_name = "A,B", value_delimiter = ',')]
    servers: Vec<String>,

    /// A TOML file of servers and settings [default: ~/.config/abpir/client.toml on Linux]
    #[arg(long, global = true, env = "ABPIR_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,

    /// Accept only the store with this digest
    #[arg(long, global = true, value_name = "HEX")]
    digest: Option<Digest>,

    /// Accept only a store that this key has signed, that has not expired, and that is no older
    /// than one used before
    #[arg(long, global = true, env = "ABPIR_PUBLISHER", value_name = "NAME.pub")]
    publisher: Option<PathBuf>,

    /// Make the request look like one for D files or keys
    #[arg(long, global = true, value_name = "D")]
    cover: Option<usize>,

    /// Connect through http://HOST:PORT or socks5://HOST:PORT, or directly with "none" [default:
    /// HTTPS_PROXY or ALL_PROXY, except for loopback and NO_PROXY]
    #[arg(long, global = true, value_name = "URL")]
    proxy: Option<String>,

    /// Allow one server alone, which sends as much as this client lacks of the whole store. It needs
    /// --digest or --publisher
    #[arg(long, global = true)]
    single_server: bool,

    /// How long a server has to accept a connection and reply [default: 5s, or 30s through a proxy]
    #[arg(long, global = true, value_name = "TIME", value_parser = parse_duration)]
    connect_timeout: Option<Duration>,

    /// How long a server may be silent, and a broken stream is retried [default: 20s]
    #[arg(long, global = true, value_name = "TIME", value_parser = parse_duration)]
    idle_timeout: Option<Duration>,

    /// Where catalogs are kept, and the newest release used [default: ~/.cache/abpir on Linux]
    #[arg(long, global = true, env = "ABPIR_CACHE_DIR", value_name = "DIR")]
    cache_dir: Option<PathBuf>,

    /// Neither read nor keep a cached catalog, or the newest release used
    #[arg(long, global = true)]
    no_cache: bool,

    #[command(flatten)]
    trust: Trust,

    #[command(flatten)]
    choice: Choice,
}

/// Each server with its address.
type Servers = Vec<(String, Server)>;

impl Connect {
    pub(super) fn builder(&self) -> Result<ClientBuilder> {
        let config = self.config()?;
        let servers = self.servers(&config)?.into_iter().map(|(_, server)| server);
        let mut builder = servers
            .fold(Client::builder(), ClientBuilder::server)
            .single_server(self.single_server || config.single_server)
            .scheme(self.choice.scheme.unwrap_or_default())
            .addition_only(self.choice.addition_only)
            .computational(self.choice.computational || config.computational)
            .tolerance(self.choice.tolerance(config.tolerance()));
        if let Some(digest) = self.digest.or(config.digest) {
            builder = builder.digest(digest);
        }
        if let Some(publisher) = self.publisher(&config)? {
            builder = builder.publisher(publisher);
        }
        if let Some(cover) = self.cover.or(config.cover) {
            builder = builder.cover(cover);
        }
        if let Some(timeout) = self.connect_timeout.or(config.connect_timeout) {
            builder = builder.connect_timeout(timeout);
        }
        if let Some(timeout) = self.idle_timeout.or(config.idle_timeout) {
            builder = builder.idle_timeout(timeout);
        }
        let cache =
            self.cache_dir.clone().or_else(|| user_folder("XDG_CACHE_HOME", dirs::cache_dir));
        Ok(cache.into_iter().filter(|_| !self.no_cache).fold(builder, ClientBuilder::cache))
    }

    pub(super) fn probes(&self) -> Result<Vec<Probe>> {
        let config = self.config()?;
        let (timeout, digest) =
            (self.connect_timeout.or(config.connect_timeout), self.digest.or(config.digest));
        let publisher = self.publisher(&config)?;
        let probe = |(address, server): (String, Server)| {
            let timeout =
                timeout.map_or_else(|| OneServer(server.clone()).default_timeout(), Ok)?;
            Ok(Probe { address, server, timeout, digest, publisher })
        };
        self.servers(&config)?.into_iter().map(probe).collect()
    }

    fn publisher(&self, config: &Config) -> Result<Option<Publisher>> {
        self.publisher.as_ref().or(config.publisher.as_ref()).map(|p| read_publisher(p)).transpose()
    }

    /// The current folder is never searched: `fetch` writes there what a publisher chose.
    fn config(&self) -> Result<Config> {
        let usual = || {
            Some(user_folder("XDG_CONFIG_HOME", dirs::config_dir)?.join("client.toml"))
                .filter(|path| may_exist(path))
        };
        self.config.clone().or_else(usual).map_or(Ok(Config::default()), |path| Config::load(&path))
    }

    fn servers(&self, config: &Config) -> Result<Servers> {
        let mut addresses: Vec<_> =
            self.servers.iter().map(|a| a.trim()).filter(|a| !a.is_empty()).collect();
        if addresses.is_empty() {
            addresses.extend(config.addresses());
        }
        if addresses.is_empty() {
            addresses.extend(DEFAULT_SERVERS);
        }
        let server = |address: &str| {
            let server = self.trust.clone().or(config.trust(address)).server(address)?;
            let proxy = match &self.proxy {
                Some(flag) => Some(flag.as_str()),
                None => config.proxy(address)?,
            };
            Ok((address.into(), proxy.into_iter().fold(server, Server::proxy)))
        };
        addresses.into_iter().map(server).collect()
    }
}

/// A file that cannot be reached may name a proxy, so it must not pass for absent (rule 11). That
/// goes for a link that leads nowhere, and a folder of ours that is closed. A closed home is another
/// user's.
fn may_exist(file: &Path) -> bool {
    let is_broken_link = |path: &Path| path.is_symlink() && !path.exists();
    match file.symlink_metadata() {
        Ok(_) => true,
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            file.parent().is_some_and(|folder| folder.symlink_metadata().is_ok())
        }
        Err(_) => file.ancestors().any(is_broken_link),
    }
}

/// The variable counts on every system, before that system's `usual` folder.
fn user_folder(variable: &str, usual: fn() -> Option<PathBuf>) -> Option<PathBuf> {
    let set = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(set.or_else(usual)?.join("abpir"))
}
