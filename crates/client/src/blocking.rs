//! A client for programs without Tokio.
//!
//! ```no_run
//! use abpir_client::{Client, Server};
//!
//! # fn example() -> Result<(), abpir_client::Error> {
//! let client = Client::builder()
//!     .server(Server::new("pir.one.example:443"))
//!     .server(Server::new("pir.two.example:443"))
//!     .build_blocking()?;
//! let is_listed = client.get(["example.org"])?.records()[0].is_some();
//! # Ok(()) }
//! ```

use std::{
    panic::{AssertUnwindSafe, resume_unwind},
    sync::{Arc, mpsc},
};

use futures_util::FutureExt;
use tokio::runtime::{Builder, Runtime};

use crate::{
    ClientBuilder, Download, Error, Fetch, Folder, Listing, Lookup, Report, ServerInfo, Summary,
    Synced, error::Cause,
};

/// The threads that move bytes. Others are started for decoding, as they are needed.
const NETWORK_THREADS: usize = 2;

/// A [`Client`](crate::Client) whose calls block. It has threads of its own, which its clones share,
/// and any number of threads may call it at once.
#[derive(Clone, Debug)]
pub struct Client {
    client: crate::Client,
    threads: Arc<Threads>,
}

/// A runtime that may be dropped anywhere, even inside another. It is `None` only then.
#[derive(Debug)]
struct Threads(Option<Runtime>);

impl ClientBuilder {
    /// Like [`build`](Self::build), for a client whose calls block.
    pub fn build_blocking(self) -> Result<Client, Error> {
        let client = self.build()?;
        let mut runtime = Builder::new_multi_thread();
        runtime.worker_threads(NETWORK_THREADS).thread_name("abpir").enable_all();
        let runtime = runtime.build().map_err(Cause::Threads)?;
        Ok(Client { client, threads: Arc::new(Threads(Some(runtime))) })
    }
}

impl Client {
    /// Gives a client whose calls share open connections, which links them: see
    /// [`Client::connect`](crate::Client::connect).
    pub fn connect(&self) -> Result<Self, Error> {
        let client = self.run(|client| async move { client.connect().await })?;
        Ok(Self { client, threads: self.threads.clone() })
    }

    /// Lists the store's files: see [`Client::list`](crate::Client::list).
    pub fn list(&self) -> Result<Listing, Error> {
        self.run(|client| async move { client.list().await })
    }

    /// Works out what `fetch` would cost: see [`Client::estimate`](crate::Client::estimate).
    pub fn estimate(&self, fetch: &Fetch) -> Result<Summary, Error> {
        let fetch = fetch.clone();
        self.run(|client| async move { client.estimate(&fetch).await })
    }

    /// Fetches files: see [`Client::fetch`](crate::Client::fetch).
    pub fn fetch(&self, fetch: &Fetch) -> Result<Download, Error> {
        let fetch = fetch.clone();
        self.run(|client| async move { client.fetch(&fetch).await })
    }

    /// Fetches files into `folder`: see [`Client::save`](crate::Client::save).
    pub fn save(&self, fetch: &Fetch, folder: &Folder) -> Result<Summary, Error> {
        let (fetch, folder) = (fetch.clone(), folder.clone());
        self.run(|client| async move { client.save(&fetch, &folder).await })
    }

    /// Fetches whatever `folder` lacks or has wrong: see [`Client::sync`](crate::Client::sync).
    pub fn sync(&self, folder: &Folder) -> Result<Synced, Error> {
        let folder = folder.clone();
        self.run(|client| async move { client.sync(&folder).await })
    }

    /// Looks up each key: see [`Client::get`](crate::Client::get).
    pub fn get(&self, keys: impl IntoIterator<Item = impl Into<String>>) -> Result<Lookup, Error> {
        let keys: Vec<String> = keys.into_iter().map(Into::into).collect();
        self.run(|client| async move { client.get(keys).await })
    }

    /// Works out what `get` would cost: see [`Client::estimate_get`](crate::Client::estimate_get).
    pub fn estimate_get(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Report, Error> {
        let keys: Vec<String> = keys.into_iter().map(Into::into).collect();
        self.run(|client| async move { client.estimate_get(keys).await })
    }

    /// Asks each server whether it is serving: see
    /// [`Client::check_health`](crate::Client::check_health).
    pub fn check_health(&self) -> Vec<Result<(), Error>> {
        self.run(|client| async move { client.check_health().await })
    }

    /// Asks each server what it holds: see [`Client::info`](crate::Client::info).
    pub fn info(&self) -> Vec<Result<ServerInfo, Error>> {
        self.run(|client| async move { client.info().await })
    }

    /// Unlike `block_on`, this does not panic if the caller is inside a runtime after all.
    fn run<F>(&self, call: impl FnOnce(crate::Client) -> F) -> F::Output
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let runtime = self.threads.0.as_ref().expect("the runtime lasts as long as the client");
        let (sender, receiver) = mpsc::sync_channel(1);
        let call = AssertUnwindSafe(call(self.client.clone())).catch_unwind();
        runtime.spawn(call.map(move |outcome| drop(sender.send(outcome))));
        let outcome = receiver.recv().expect("a call ends before its runtime does");
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
