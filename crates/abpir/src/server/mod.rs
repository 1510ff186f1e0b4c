//! `abpir-server`.

mod args;
mod follow;
mod shards;
mod signals;

use std::{
    convert::Infallible,
    io::{self, IsTerminal},
    path::{Path, PathBuf},
    sync::mpsc::SyncSender,
};

use abpir_server::{Handle, Reloaded, Server, report_certificate};
use abpir_store::Store;
use abpir_tls::Flaw;
use anyhow::{Result, ensure};
use futures_util::{FutureExt, StreamExt, stream::BoxStream};
use tracing::{error, info, level_filters::LevelFilter};
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

pub(crate) use self::args::Args;
use self::{args::LogFormat, signals::Signals};

impl Args {
    pub(crate) async fn run(self) -> Result<()> {
        self.start_logging();
        // First of all: as process 1 in a container we would otherwise not hear them.
        let mut signals = Signals::catch()?;
        let mut stop = signals.stop.next().map(drop);

        // Before the store, which may take minutes to verify.
        let config = self.config()?;
        config.check(self.listen)?;
        config.tls.iter().for_each(report_certificate);
        let mut stores = Vec::new();
        for path in self.file().into_iter().chain(&self.previous_store) {
            tokio::select! {
                store = self.load(path) => stores.push(store?),
                () = &mut stop => return Ok(()),
            }
        }
        let (follow, part) = (self.follow.clone(), self.shards.part);
        let follower = tokio::select! {
            opened = tokio::task::spawn_blocking(move || follow.open(part)) => opened??,
            () = &mut stop => return Ok(()),
        };
        let tls = config.tls.is_some();
        let server = Server::bind(self.listen, stores, config).await?;
        let handle = server.handle();
        let poll_now = follower.map(|f| self.follow.start(f, handle.clone())).transpose()?;
        if let Some(address) = self.metrics_listen {
            let (address, serve) = handle.bind_metrics(address).await?;
            info!(%address, "serving metrics");
            tokio::spawn(serve);
        }
        info!(address = %server.address(), tls, "listening");
        tokio::select! {
            result = server.run(stop, self.drain_timeout) => Ok(result?),
            never = self.reload(signals.reload, handle, poll_now) => match never {},
        }
    }

    /// The certificate and the store each load or stay, whatever becomes of the other.
    async fn reload(
        &self,
        mut signals: BoxStream<'_, ()>,
        handle: Handle,
        poll_now: Option<SyncSender<()>>,
    ) -> Infallible {
        while signals.next().await.is_some() {
            let renewed = self.renew_certificate(&handle);
            handle.note_reload(Reloaded::Certificate, renewed.is_ok());
            if let Err(error) = renewed {
                error!(%error, "cannot renew; the old certificate stays");
            }

            let _ = poll_now.as_ref().map(|follower| follower.try_send(()));
            let Some(path) = self.file() else { continue };
            let loaded = self.load(path).await;
            handle.note_reload(Reloaded::Store, loaded.is_ok());
            match loaded {
                Ok(store) => {
                    handle.publish(store, self.keep_previous);
                    info!("serving the reloaded store");
                }
                Err(error) => error!(%error, "cannot reload; the old store stays"),
            }
        }
        std::future::pending().await
    }

    fn renew_certificate(&self, handle: &Handle) -> Result<()> {
        // Both are read before either is replaced.
        let for_shards = self.shards.load_tls()?;
        if let Some(tls) = self.tls.load()? {
            ensure!(tls.is_in_date(), "the new certificate {}", Flaw::OutOfDate);
            if let Some(flaw) = tls.flaw() {
                ensure!(handle.has_flawed_certificate(), "the new certificate {flaw}");
            }
            report_certificate(&tls);
            handle.renew(tls);
        }
        for_shards.into_iter().for_each(|tls| handle.renew_for_shards(tls));
        Ok(())
    }

    /// The store or the shard to serve, unless it follows releases or is a front.
    fn file(&self) -> Option<&PathBuf> {
        self.store.as_ref().or(self.shards.shard.as_ref())
    }

    async fn load(&self, path: &Path) -> Result<Store> {
        let (path, verify) = (path.to_owned(), !self.skip_verify);
        let open = if self.shards.is_shard() { Store::open_shard } else { Store::open };
        let open = move || {
            let store = open(&path)?;
            if verify {
                store.verify(&|_, _| {})?;
            }
            let header = store.header();
            let (messages, message_size) = (header.messages(), header.message_size());
            info!(digest = %header.digest(), messages, message_size, verified = verify, "loaded a store");
            Ok(store)
        };
        tokio::task::spawn_blocking(open).await?
    }

    /// Only our own crates may log below `warn`: HTTP/2 and TLS would trace what clients send.
    fn start_logging(&self) {
        let others = self.log_level.min(LevelFilter::WARN);
        let filter = Targets::new().with_default(others).with_target("abpir", self.log_level);
        let layer =
            fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
        let layer = match self.log_format {
            LogFormat::Text => layer.with_ansi(io::stderr().is_terminal()).boxed(),
            LogFormat::Json => layer.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry().with(layer).with(filter).init();
    }
}
