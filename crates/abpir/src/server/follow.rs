//! `abpir-server --follow`.

use std::{
    env,
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
    sync::mpsc::{self, RecvTimeoutError, SyncSender},
    thread,
    time::Duration,
};

use abpir_release::{Follower, Held, Source};
use abpir_server::{Handle, Reloaded};
use abpir_store::Part;
use anyhow::{Context, Result};
use tracing::{error, info};

use crate::{
    exit::{read, read_publisher, usage},
    units::parse_duration,
};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Following signed releases")]
pub(super) struct FollowArgs {
    /// In place of --store, serve the latest release that `abpir publish` has put there
    #[arg(
        long,
        env = "ABPIR_FOLLOW",
        hide_env_values = true,
        value_name = "FOLDER_OR_URL",
        requires_all = ["publisher", "data"],
        conflicts_with_all = ["store", "previous_store", "skip_verify"]
    )]
    follow: Option<String>,

    /// The key that must have signed it
    #[arg(long, env = "ABPIR_PUBLISHER", value_name = "NAME.pub")]
    publisher: Option<PathBuf>,

    /// A folder for this server alone, with room for three stores
    #[arg(long, env = "ABPIR_DATA", value_name = "FOLDER")]
    data: Option<PathBuf>,

    /// How often to look for a new release
    #[arg(long, env = "ABPIR_POLL", value_name = "TIME", default_value = "10s", value_parser = parse_duration)]
    poll: Duration,

    /// Download through http://HOST:PORT or socks5://HOST:PORT, or directly with "none" [default:
    /// HTTPS_PROXY, HTTP_PROXY or ALL_PROXY, except for loopback and NO_PROXY]
    #[arg(long, env = "ABPIR_PROXY", hide_env_values = true, value_name = "URL")]
    proxy: Option<String>,

    /// For downloads, trust the PEM certificates in this file instead of the system's
    #[arg(long, env = "ABPIR_FOLLOW_CA", value_name = "FILE")]
    follow_ca: Option<PathBuf>,
}

impl FollowArgs {
    /// The follower with what it holds already, if the flags ask for one. It may take minutes.
    pub(super) fn open(self, part: Option<Part>) -> Result<Option<Follower>> {
        if self.follow.is_none() {
            return self.refuse_stray_flags().map(|()| None);
        }
        let (Some(place), Some(key), Some(data)) = (self.follow, self.publisher, self.data) else {
            return Err(usage("--follow needs --publisher and --data"));
        };
        let source =
            Source::new(&place, self.proxy, self.follow_ca.as_deref().map(read).transpose()?)?;
        Ok(Some(Follower::open(source, read_publisher(&key)?, &data, part)?))
    }

    /// Without `--follow` these would do nothing. Their variables may be set for another's sake.
    fn refuse_stray_flags(&self) -> Result<()> {
        let is_typed = |is_set: bool, variable| is_set && env::var_os(variable).is_none();
        if is_typed(self.publisher.is_some(), "ABPIR_PUBLISHER") {
            return Err(usage("a store has no signature, so --publisher needs --follow"));
        }
        let others = [
            ("--data", is_typed(self.data.is_some(), "ABPIR_DATA")),
            ("--proxy", is_typed(self.proxy.is_some(), "ABPIR_PROXY")),
            ("--follow-ca", is_typed(self.follow_ca.is_some(), "ABPIR_FOLLOW_CA")),
        ];
        match others.into_iter().find(|&(_, is_typed)| is_typed) {
            Some((flag, _)) => Err(usage(format!("{flag} is for downloads, so it needs --follow"))),
            None => Ok(()),
        }
    }

    /// Polls on a thread of its own, and also whenever the result is sent something. Nobody waits
    /// for that thread, since a follower may be ended at any step.
    pub(super) fn start(&self, mut follower: Follower, server: Handle) -> Result<SyncSender<()>> {
        let (poll_now, requests) = mpsc::sync_channel(1);
        let (interval, mut last_failure) = (self.poll, None);
        serve(&server, follower.held());
        let follow = move || {
            loop {
                let failure = poll(&mut follower, &server).err();
                server.note_reload(Reloaded::Release, failure.is_none());
                log_change(&mut last_failure, failure);
                if requests.recv_timeout(interval) == Err(RecvTimeoutError::Disconnected) {
                    return;
                }
            }
        };
        thread::Builder::new()
            .name("follower".into())
            .spawn(follow)
            .context("cannot start threads")?;
        Ok(poll_now)
    }
}

/// If this thread ended, the server would go on with an old release and nobody would be told.
fn poll(follower: &mut Follower, server: &Handle) -> Result<(), String> {
    let polled = catch_unwind(AssertUnwindSafe(|| follower.poll(|held| serve(server, held))));
    polled.map_err(|_| "the follower failed within".to_owned())?.map_err(|error| error.to_string())
}

fn serve(server: &Handle, held: &[Held]) {
    server.serve_releases(held.iter().map(|held| (held.store.clone(), held.statement())).collect());
}

/// A failure that lasts is logged once. Its figures, such as the time, may change meanwhile.
fn log_change(last: &mut Option<String>, failure: Option<String>) {
    let gist = failure.as_ref().map(|text| text.replace(|c: char| c.is_ascii_digit(), ""));
    match failure {
        _ if gist == *last => {}
        Some(error) => error!(%error, "cannot update; what is served stays"),
        None => info!("updates work again"),
    }
    *last = gist;
}
