//! `health` and `info`, which ask each server on its own.

use std::time::Duration;

use abpir_client::{
    Digest, Publisher, ReleaseInfo, Server, ServerInfo, StoreInfo, internal::OneServer,
};
use abpir_store::{Date, Escaped};
use anyhow::{Error, Result};
use serde_json::{Value, json};

use crate::{
    exit::{self, Stop, as_flag, even_if_unread},
    terminal::{print_json, say},
    units::{count, size},
};

/// Show each server's version, replica id and stores
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  abpir-client info\n  abpir-client info --json")]
pub(super) struct InfoArgs {
    /// Print an array with an object for each server
    #[arg(long)]
    json: bool,
}

/// One server, and what is expected of it.
pub(super) struct Probe {
    pub(super) address: String,
    pub(super) server: Server,
    pub(super) timeout: Duration,
    pub(super) digest: Option<Digest>,
    pub(super) publisher: Option<Publisher>,
}

/// Each server is asked, whatever the others say. The highest exit code counts.
#[derive(Default)]
struct Failures(Option<Error>);

pub(super) async fn health(probes: Vec<Probe>) -> Result<()> {
    let mut failures = Failures::default();
    for probe in probes {
        match probe.check_health().await {
            Ok(()) => even_if_unread(|| print_serving(&probe.address))?,
            Err(error) => failures.add(error),
        }
    }
    failures.into_result()
}

impl InfoArgs {
    pub(super) async fn run(self, probes: Vec<Probe>) -> Result<()> {
        let (mut failures, mut objects) = (Failures::default(), Vec::new());
        for Probe { address, server, timeout, .. } in probes {
            match OneServer(server.clone()).info(timeout).await {
                Ok(info) if self.json => objects.push(server_as_json(&address, &info)),
                Ok(info) => even_if_unread(|| print_server(&address, &info))?,
                Err(error) => {
                    objects.push(json!({"address": address, "error": error.describe(as_flag)}));
                    failures.add(error.into());
                }
            }
        }
        if self.json {
            even_if_unread(|| Ok(print_json(&objects)?))?;
        }
        failures.into_result()
    }
}

impl Probe {
    async fn check_health(&self) -> Result<()> {
        self.server.check_health(self.timeout).await?;
        if let Some(publisher) = self.publisher {
            OneServer(self.server.clone()).check_release(publisher, self.timeout).await?;
        }
        let Some(pinned) = self.digest else { return Ok(()) };
        let digests = OneServer(self.server.clone()).digests(self.timeout).await?;
        if digests.contains(&pinned) {
            return Ok(());
        }
        let held = Vec::from_iter(digests.iter().map(Digest::to_string)).join(" and ");
        Err(Stop::OtherStore(format!("{} holds another store, {held}", self.address)).into())
    }
}

impl Failures {
    fn add(&mut self, error: Error) {
        let code = |error| exit::code(error, exit::FAILURE);
        if self.0.as_ref().is_some_and(|held| code(held) > code(&error)) {
            exit::print(&error);
        } else {
            self.0.replace(error).iter().for_each(exit::print);
        }
    }

    fn into_result(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

fn print_serving(address: &str) -> Result<()> {
    say!("{address} is serving");
    Ok(())
}

fn print_server(address: &str, info: &ServerInfo) -> Result<()> {
    say!("{address}");
    say!("  replica id  {}", Escaped(&info.replica_id));
    say!("  version     {}", Escaped(info.version.as_deref().unwrap_or("not told")));
    match &info.key_exchange {
        Some(name) => say!("  connection  TLS with {name}"),
        None => say!("  connection  plaintext"),
    }
    info.stores.iter().try_for_each(|store| print_store(store, release_of(store, info)))
}

fn release_of<'a>(store: &StoreInfo, info: &'a ServerInfo) -> Option<&'a ReleaseInfo> {
    info.releases.iter().find(|release| release.digest == store.digest)
}

fn print_store(store: &StoreInfo, release: Option<&ReleaseInfo>) -> Result<()> {
    let entries = count(store.entries, if store.key.is_some() { "record" } else { "file" });
    say!("  store       {}", store.digest);
    say!(
        "    holds     {entries} in {} of {}",
        count(store.messages, "message"),
        size(store.message_size)
    );
    if let Some(&ReleaseInfo { version, expires, .. }) = release {
        say!("    release   {version}, valid until {}, as the server says", Date::from(expires));
    }
    if let Some(key) = &store.key {
        let case = if store.ignores_case { ", in any letter case" } else { "" };
        let several = if store.has_duplicates { ", with any number of records" } else { "" };
        say!("    key       {}{case}{several}", Escaped(key));
        let columns = store.columns.as_ref().map(|columns| columns.join(", "));
        say!(
            "    columns   {}",
            Escaped(columns.as_deref().unwrap_or("those of each JSON object"))
        );
    }
    Ok(())
}

fn server_as_json(address: &str, info: &ServerInfo) -> Value {
    json!({
        "address": address,
        "replica_id": info.replica_id,
        "version": info.version,
        "key_exchange": info.key_exchange,
        "stores": Vec::from_iter(info.stores.iter().map(|s| store_as_json(s, release_of(s, info)))),
    })
}

fn store_as_json(store: &StoreInfo, release: Option<&ReleaseInfo>) -> Value {
    json!({
        "digest": store.digest.to_string(),
        "kind": if store.key.is_some() { "records" } else { "files" },
        "entries": store.entries,
        "messages": store.messages,
        "message_size": store.message_size,
        "key": store.key,
        "columns": store.columns,
        "ignore_case": store.ignores_case,
        "duplicates": store.has_duplicates,
        "release": release.map(|release| release.version),
        "expires": release.map(|release| Date::from(release.expires).to_string()),
    })
}
