//! The signals that stop a server, and that make it load its files again.

use std::io;

use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};

/// They are caught from the moment that this is made.
pub(super) struct Signals {
    pub(super) stop: BoxStream<'static, ()>,
    pub(super) reload: BoxStream<'static, ()>,
}

impl Signals {
    #[cfg(unix)]
    pub(super) fn catch() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};

        let catch = |kind| signal(kind).map(|mut all| stream::poll_fn(move |cx| all.poll_recv(cx)));
        let stop = stream::select(catch(SignalKind::terminate())?, catch(SignalKind::interrupt())?);
        Ok(Self { stop: stop.boxed(), reload: catch(SignalKind::hangup())?.boxed() })
    }

    /// Windows has no signal for a reload.
    #[cfg(windows)]
    pub(super) fn catch() -> io::Result<Self> {
        let mut interrupts = tokio::signal::windows::ctrl_c()?;
        let stop = stream::poll_fn(move |cx| interrupts.poll_recv(cx));
        Ok(Self { stop: stop.boxed(), reload: stream::pending().boxed() })
    }
}
