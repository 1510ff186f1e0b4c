use std::{path::PathBuf, sync::Arc, time::Duration};

use abpir_planner::Setting;

use crate::{Client, Digest, Error, Scheme, Server, Tolerance, error::Cause, opaque_debug};

/// Timeouts are cut to this, so that no sum of them overflows a clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// Sets up a [`Client`].
#[derive(Clone, Default)]
#[must_use]
pub struct ClientBuilder {
    servers: Vec<Server>,
    options: Options,
}

#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) scheme: Scheme,
    pub(crate) addition_only: bool,
    pub(crate) tolerance: Tolerance,
    pub(crate) cover: Option<usize>,
    pub(crate) digest: Option<Digest>,
    pub(crate) connect_timeout: Duration,
    pub(crate) idle_timeout: Duration,
    pub(crate) cache: Option<PathBuf>,
    pub(crate) progress: Arc<dyn Fn(u64, u64) + Send + Sync>,
}

impl ClientBuilder {
    /// Adds a server. Each must be run by someone else than the others.
    pub fn server(mut self, server: Server) -> Self {
        self.servers.push(server);
        self
    }

    /// Forces a scheme. The default is [`Scheme::Auto`].
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.options.scheme = scheme;
        self
    }

    /// Keeps to schemes whose coefficients are 0 and 1.
    pub fn addition_only(mut self, addition_only: bool) -> Self {
        self.options.addition_only = addition_only;
        self
    }

    /// Withstands servers that collude, lie or are missing.
    pub fn tolerance(mut self, tolerance: Tolerance) -> Self {
        self.options.tolerance = tolerance;
        self
    }

    /// Makes every fetch look like one of `count` files or keys. Asking for more is then an error.
    pub fn cover(mut self, count: usize) -> Self {
        self.options.cover = Some(count);
        self
    }

    /// Accepts this store and no other.
    pub fn digest(mut self, digest: Digest) -> Self {
        self.options.digest = Some(digest);
        self
    }

    /// How long a server has to accept a connection and say what it holds. The default is 5 s.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.options.connect_timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// How long a server may be silent, and how long a broken stream is retried. The default is 20 s.
    pub fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.options.idle_timeout = timeout.min(LONGEST_TIMEOUT);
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
        let mut targets: Vec<Arc<crate::Target>> = Vec::new();
        for server in &self.servers {
            let target = server.target()?;
            if let Some(twin) =
                targets.iter().find(|t| (&t.host, t.port) == (&target.host, target.port))
            {
                return Err(Cause::SameServer(twin.address.clone(), target.address).into());
            }
            targets.push(Arc::new(target));
        }
        Setting::check_servers(targets.len(), self.options.tolerance).map_err(Cause::Plan)?;
        Ok(Client { targets: targets.into(), options: Arc::new(self.options) })
    }
}

impl Options {
    /// How many servers a fetch can do without.
    pub(crate) fn spare_servers(&self) -> usize {
        usize::from(self.tolerance.byzantine) + usize::from(self.tolerance.stragglers)
    }

    /// How many files or keys a request for `asked` of them looks like.
    pub(crate) fn covered(&self, asked: usize) -> Result<usize, Cause> {
        match self.cover {
            Some(cover) if cover < asked => Err(Cause::CoverTooSmall { cover, asked }),
            cover => Ok(cover.unwrap_or(asked)),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            scheme: Scheme::Auto,
            addition_only: false,
            tolerance: Tolerance::default(),
            cover: None,
            digest: None,
            connect_timeout: Duration::from_secs(5),
            idle_timeout: Duration::from_secs(20),
            cache: None,
            progress: Arc::new(|_, _| {}),
        }
    }
}

opaque_debug!(ClientBuilder);
