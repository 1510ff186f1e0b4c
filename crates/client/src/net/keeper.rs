//! Keeping a connection to one server open between calls.
//!
//! What happens here goes by the clock and by the server alone. It never hears how a call ended, so
//! a failed verification changes nothing that a server can see (rule 7).

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use abpir_protocol::Settings;
use tokio::{
    task::JoinHandle,
    time::{sleep, timeout},
};

use super::link::Link;
use crate::{lock, server::Target};

/// The sessions that may share a connection. A server allows eight calls on one, and the keeper
/// needs one of them. More could each wait for a place that another holds at a second server.
pub(crate) const MOST_SESSIONS: u32 = 7;

/// The bounds on the time between two questions. A server closes a connection after a silent minute.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(100);
const LONGEST_INTERVAL: Duration = Duration::from_secs(10);

pub(crate) struct Keeper {
    target: Arc<Target>,
    connect_timeout: Duration,
    interval: Duration,
    current: Mutex<Option<Watched>>,
}

/// A link, and the task that asks its server now and then what it holds.
struct Watched {
    link: Arc<Link>,
    task: JoinHandle<()>,
}

impl Keeper {
    pub(crate) fn new(target: Arc<Target>, settings: &Settings) -> Self {
        let interval = (settings.idle_timeout / 2).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
        let connect_timeout = settings.connect_timeout;
        Self { target, connect_timeout, interval, current: Mutex::new(None) }
    }

    /// The link that is kept, or a new one if that has failed.
    pub(super) fn link(&self) -> Arc<Link> {
        let mut current = lock(&self.current);
        current.take_if(|watched| watched.task.is_finished() || watched.link.has_ended());
        current.get_or_insert_with(|| self.dial()).link.clone()
    }

    /// Gives `link` to no further session.
    pub(super) fn retire(&self, link: &Arc<Link>) {
        lock(&self.current).take_if(|watched| Arc::ptr_eq(&watched.link, link));
    }

    /// What a server said counts for so long: until the next reply is well overdue.
    pub(super) fn max_age(&self) -> Duration {
        self.interval * 3 / 2
    }

    fn dial(&self) -> Watched {
        let link = Link::new(self.target.clone(), MOST_SESSIONS + 1, self.connect_timeout);
        let task = tokio::spawn(watch(link.clone(), self.interval, self.connect_timeout));
        Watched { link, task }
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Ends when the server fails to reply. Sessions that are using the link go by their own timeouts.
async fn watch(link: Arc<Link>, interval: Duration, limit: Duration) {
    let mut is_alive = link.opened().await.is_ok();
    while is_alive {
        sleep(interval).await;
        is_alive = matches!(timeout(limit, link.get_info()).await, Ok(Ok(_)));
    }
}
