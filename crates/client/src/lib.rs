//! Fetch files and records from abpir servers without telling any of them which.
//!
//! ```no_run
//! use abpir_client::{Client, Fetch, Folder, Server};
//!
//! # async fn example() -> Result<(), abpir_client::Error> {
//! let client = Client::builder()
//!     .server(Server::new("pir.one.example:443"))
//!     .server(Server::new("pir.two.example:443"))
//!     .build()?;
//! let saved = client.save(&Fetch::new().ids([3, 7]), &Folder::new("downloads")).await?;
//! println!("{} bytes down", saved.report().download_bytes());
//! # Ok(()) }
//! ```
//!
//! Each call opens its own connections and closes them before it touches what was asked for, unless
//! you [`connect`](Client::connect) first. It needs a Tokio runtime, and can be cancelled by dropping
//! its future; programs without Tokio use the [`blocking`] client.
//!
//! Nothing that says what was fetched appears in `Debug` output, so errors and results are safe to
//! log that way; `Display` does name it.
//!
//! A client uses the proxy in `HTTPS_PROXY` or `ALL_PROXY` unless it is given
//! [another](ClientBuilder::proxy), and never goes round a proxy that fails.

mod address;
pub mod blocking;
mod builder;
mod cache;
mod calls;
mod driver;
mod error;
mod folder;
mod info;
mod kept;
mod ledger;
mod machine;
mod net;
mod proxy;
mod server;
mod spool;
mod survey;
mod sync;

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

pub use abpir_format::{Digest, InvalidDigest, InvalidPublisher, Publisher};
pub use abpir_planner::{Scheme, Tolerance, UnknownScheme};
use abpir_protocol::Settings;
pub use abpir_protocol::{
    ErrorKind, Fetch, Item, Listing, Lookup, Problem, Reason, Record, Report, StoreInfo, Summary,
};
pub use builder::ClientBuilder;
pub use calls::Download;
pub use error::Error;
pub use folder::Folder;
pub use info::{ReleaseInfo, ServerInfo};
pub use server::Server;
pub use sync::Synced;

use crate::{builder::Options, cache::Catalogs, kept::Kept, ledger::Ledger, server::Target};

/// For abpir's own commands. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::net::{OneServer, WebHost};
}

/// A set of servers and the rules for fetching from them. It is cheap to clone.
#[derive(Clone)]
pub struct Client {
    targets: Arc<[Arc<Target>]>,
    settings: Arc<Settings>,
    options: Arc<Options>,
    catalogs: Arc<Catalogs>,
    /// `None` if it trusts no publisher.
    ledger: Option<Arc<Ledger>>,
    /// `None` if each call has its own connections.
    kept: Option<Arc<Kept>>,
}

impl Client {
    /// Starts a client with no servers.
    pub fn builder() -> ClientBuilder {
        ClientBuilder::default()
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client").field("servers", &self.settings.addresses).finish_non_exhaustive()
    }
}

/// No lock here guards anything that a panic could leave half done.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs work that computes or touches the disk off the async threads.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(done) => done,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and is about to drop this future too.
        Err(Err(_)) => std::future::pending().await,
    }
}
