use std::{path::PathBuf, sync::Arc, time::Duration};

use abpir_planner::Setting;
use abpir_protocol::{FetchError, Settings, opaque_debug};

use crate::{Client, Digest, Error, Scheme, Server, Tolerance, server::Target};

/// Sets up a [`Client`].
#[derive(Clone, Default)]
#[must_use]
pub struct ClientBuilder {
    servers: Vec<Server>,
    settings: Settings,
    options: Options,
}

/// The settings that a session is not given.
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) cover: Option<usize>,
    pub(crate) cache: Option<PathBuf>,
    pub(crate) progress: Progress,
}

pub(crate) type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

impl ClientBuilder {
    /// Adds a server. Each must be run by someone else than the others.
    pub fn server(mut self, server: Server) -> Self {
        self.servers.push(server);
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
    pub fn cover(mut self, count: usize) -> Self {
        self.options.cover = Some(count);
        self
    }

    /// Accepts this store and no other.
    pub fn digest(mut self, digest: Digest) -> Self {
        self.settings.digest = Some(digest);
        self
    }

    /// How long a server has to accept a connection and say what it holds. The default is 5 s.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.settings.connect_timeout = timeout.min(Settings::LONGEST_TIMEOUT);
        self
    }

    /// How long a server may be silent, and how long a broken stream is retried. The default is 20 s.
    pub fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.settings.idle_timeout = timeout.min(Settings::LONGEST_TIMEOUT);
        self
    }

    /// Keeps catalogs in this folder, so that each is downloaded once. By default none is kept.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        self.options.cache = Some(folder.into());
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
            let target = server.target()?;
            let is_same =
                |other: &&Arc<Target>| (&other.host, other.port) == (&target.host, target.port);
            if let Some(first) = targets.iter().find(is_same) {
                return Err(FetchError::SameServer(first.address.clone(), target.address).into());
            }
            targets.push(Arc::new(target));
        }
        Setting::check_servers(targets.len(), self.settings.tolerance).map_err(FetchError::Plan)?;
        let addresses = targets.iter().map(|target| target.address.clone()).collect();
        Ok(Client {
            targets: targets.into(),
            settings: Arc::new(Settings { addresses, ..self.settings }),
            options: Arc::new(self.options),
        })
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { cover: None, cache: None, progress: Arc::new(|_, _| {}) }
    }
}

opaque_debug!(ClientBuilder);
