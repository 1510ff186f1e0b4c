use std::{borrow::Borrow, path::PathBuf, sync::Arc, time::Duration};

use abpir_planner::Setting;
use abpir_protocol::{FetchError, Settings, opaque_debug};

use crate::{
    Client, Digest, Error, Publisher, Scheme, Server, Tolerance, cache::Catalogs, error::Cause,
    ledger::Ledger, server::Target,
};

/// The default time to connect through a proxy. Tor may have to build a circuit first.
const PROXY_CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// Sets up a [`Client`].
#[derive(Clone, Default)]
#[must_use]
pub struct ClientBuilder {
    servers: Vec<Server>,
    proxy: Option<String>,
    connect_timeout: Option<Duration>,
    cache: Option<PathBuf>,
    publisher: Option<Publisher>,
    single_server: bool,
    settings: Settings,
    options: Options,
}

/// The settings that a session is not given.
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) cover: Option<usize>,
    pub(crate) progress: Progress,
}

pub(crate) type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

impl ClientBuilder {
    /// Adds a server. Each must be run by someone else than the others.
    pub fn server(mut self, server: Server) -> Self {
        self.servers.push(server);
        self
    }

    /// Lets [`build`](Self::build) accept one server, and no more. Nobody then has to be trusted not to
    /// collude, but every call downloads as much as the client lacks of the whole store: see
    /// [`Client::sync`] and [`Fetch::have`](crate::Fetch::have).
    ///
    /// It needs a [`digest`](Self::digest) or a [`publisher`](Self::publisher), since a server that
    /// chose the store could probe what the client holds.
    pub fn single_server(mut self, single_server: bool) -> Self {
        self.single_server = single_server;
        self
    }

    /// Reaches the servers through the proxy at `url`, or directly if that is `none`.
    ///
    /// A proxy is `http://host:port` for HTTP CONNECT, or `socks5://host:port`, with any
    /// `user:password@` before the host. Names resolve at the proxy. A proxy that fails is never
    /// bypassed, and plaintext through one is refused. Without a user, each connection shows a SOCKS
    /// proxy random credentials, which makes Tor give it a circuit of its own.
    ///
    /// By default the proxy is that of `HTTPS_PROXY` or `ALL_PROXY`, except for servers that are on
    /// loopback or in `NO_PROXY`.
    pub fn proxy(mut self, url: impl Into<String>) -> Self {
        self.proxy = Some(url.into());
        self
    }

    /// Forces a scheme. The default is [`Scheme::Auto`].
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.settings.scheme = scheme;
        self
    }

    /// Keeps to schemes whose coefficients are 0 and 1.
    pub fn addition_only(mut self, addition_only: bool) -> Self {
        self.settings.addition_only = addition_only;
        self
    }

    /// Lets [`Scheme::Auto`] take [`Scheme::Dpf`], whose queries are short. Privacy then rests on
    /// AES, and no longer holds against unlimited computing power. It is off by default.
    pub fn computational(mut self, computational: bool) -> Self {
        self.settings.computational = computational;
        self
    }

    /// Withstands servers that collude, lie or are missing.
    pub fn tolerance(mut self, tolerance: Tolerance) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// Makes every fetch look like one of `count` files or keys. Asking for more is then an error.
    ///
    /// With [`Fetch::have`](crate::Fetch::have) and in [`Client::sync`], the folder seems to lack so many
    /// files, or a multiple of that.
    pub fn cover(mut self, count: usize) -> Self {
        self.options.cover = Some(count);
        self
    }

    /// Accepts this store and no other.
    pub fn digest(mut self, digest: Digest) -> Self {
        self.settings.digest = Some(digest);
        self
    }

    /// Accepts a store only if this key has signed it, it has not expired, and it is no older than
    /// one that the client has used.
    ///
    /// With a [`cache`](Self::cache) the client remembers that there, and otherwise only for as long
    /// as it or a clone of it lasts.
    pub fn publisher(mut self, publisher: Publisher) -> Self {
        self.publisher = Some(publisher);
        self
    }

    /// How long a server has to accept a connection and say what it holds. The default is 5 s,
    /// or 30 s if some server is reached through a proxy.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.connect_timeout = Some(timeout.min(Settings::LONGEST_TIMEOUT));
        self
    }

    /// How long a server may be silent, and how long a broken stream is retried. The default is 20 s.
    pub fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.settings.idle_timeout = timeout.min(Settings::LONGEST_TIMEOUT);
        self
    }

    /// Keeps catalogs in this folder, so that each is downloaded once. By default none is kept.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(folder.into());
        self
    }

    /// Calls `progress` with the bytes decoded so far and in all.
    ///
    /// It runs while connections are open, so it must take the same time whatever is fetched.
    pub fn on_progress(mut self, progress: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        self.options.progress = Arc::new(progress);
        self
    }

    /// Checks the settings. It contacts no server.
    pub fn build(self) -> Result<Client, Error> {
        let mut targets: Vec<Arc<Target>> = Vec::new();
        for server in &self.servers {
            let target = server.target(self.proxy.as_deref())?;
            let is_same =
                |other: &&Arc<Target>| (&other.host, other.port) == (&target.host, target.port);
            if let Some(first) = targets.iter().find(is_same) {
                return Err(FetchError::SameServer(first.address.clone(), target.address).into());
            }
            targets.push(Arc::new(target));
        }
        self.check_number_of_servers()?;
        let addresses = targets.iter().map(|target| target.address.clone()).collect();
        let connect_timeout = self.connect_timeout.unwrap_or_else(|| default_timeout(&targets));
        Ok(Client {
            targets: targets.into(),
            settings: Arc::new(Settings { addresses, connect_timeout, ..self.settings }),
            options: Arc::new(self.options),
            ledger: self.publisher.map(|key| Ledger::new(key, self.cache.as_deref()).into()),
            catalogs: Arc::new(Catalogs::new(self.cache)),
            kept: None,
        })
    }

    fn check_number_of_servers(&self) -> Result<(), Error> {
        let (servers, tolerance) = (self.servers.len(), self.settings.tolerance);
        if !self.single_server {
            return Ok(Setting::check_servers(servers, tolerance).map_err(FetchError::Plan)?);
        }
        // Two would get queries with a secret, which the caller has not agreed to.
        if servers != 1 {
            return Err(Cause::NotSingle(servers).into());
        }
        if tolerance.byzantine > 0 || tolerance.stragglers > 0 {
            let too_few = abpir_planner::Error::TooFewServers { servers, tolerance };
            return Err(FetchError::Plan(too_few).into());
        }
        match self.settings.digest.is_some() || self.publisher.is_some() {
            true => Ok(()),
            false => Err(Cause::Unvouched.into()),
        }
    }
}

/// The time that `targets` get to connect if the caller has set none.
pub(crate) fn default_timeout(targets: &[impl Borrow<Target>]) -> Duration {
    match targets.iter().any(|target| target.borrow().proxy.is_some()) {
        true => PROXY_CONNECT_TIMEOUT,
        false => Settings::default().connect_timeout,
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { cover: None, progress: Arc::new(|_, _| {}) }
    }
}

opaque_debug!(ClientBuilder);
