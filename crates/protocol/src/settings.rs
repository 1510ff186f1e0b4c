use std::time::Duration;

use abpir_format::Digest;
use abpir_planner::{Scheme, Tolerance};

/// The largest store that is compared with local files, padding included.
pub(crate) const MOST_SURVEYED_BYTES: u64 = 1 << 40;

/// The public rules of a client's sessions.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The servers, as errors name them. A [`PeerId`](crate::PeerId) is a position in this list.
    pub addresses: Vec<String>,
    /// The scheme to use.
    pub scheme: Scheme,
    /// Keeps to schemes whose coefficients are 0 and 1.
    pub addition_only: bool,
    /// Lets [`Scheme::Auto`] take a scheme whose privacy rests on a cipher.
    pub computational: bool,
    /// How many servers may collude, lie or be missing.
    pub tolerance: Tolerance,
    /// The one store to accept.
    pub digest: Option<Digest>,
    /// How long a server has to accept a connection and say what it holds.
    pub connect_timeout: Duration,
    /// How long a server may be silent, and how long a broken stream is retried.
    pub idle_timeout: Duration,
    /// How many times slower than native code the client may run. The fixed waits that hide its work
    /// on the secret grow with that.
    pub slowness: u32,
}

impl Settings {
    /// Timeouts must not exceed this, so that no sum of them overflows a clock.
    pub const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

    /// How many servers a fetch can do without.
    pub(crate) fn spare_servers(&self) -> usize {
        usize::from(self.tolerance.byzantine) + usize::from(self.tolerance.stragglers)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            addresses: Vec::new(),
            scheme: Scheme::Auto,
            addition_only: false,
            computational: false,
            tolerance: Tolerance::default(),
            digest: None,
            connect_timeout: Duration::from_secs(5),
            idle_timeout: Duration::from_secs(20),
            slowness: 1,
        }
    }
}
