//! A connection that calls can share, with what its server last said of itself.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, SystemTime},
};

use abpir_proto::v1::Info;
use abpir_protocol::PeerError;
use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use tokio::time::timeout;

use super::connection::Connection;
use crate::{lock, server::Target};

type Opened = Result<Arc<Connection>, PeerError>;

/// One connection, from its dialling on. It closes when this is dropped.
pub(super) struct Link {
    opening: Shared<BoxFuture<'static, Opened>>,
    /// The last reply to `GetInfo`, and when it was asked for. Unlike an `Instant`, that clock runs
    /// while the machine sleeps.
    heard: Mutex<Option<(SystemTime, Info)>>,
}

impl Link {
    /// A link on which `calls` calls may be open at once. It dials when it is first awaited.
    pub(super) fn new(target: Arc<Target>, calls: u32, limit: Duration) -> Arc<Self> {
        let opening = async move {
            let opened = timeout(limit, Connection::open(&target, calls, limit)).await;
            opened.unwrap_or(Err(PeerError::ConnectTimeout(limit))).map(Arc::new)
        };
        Arc::new(Self { opening: opening.boxed().shared(), heard: Mutex::new(None) })
    }

    pub(super) async fn opened(&self) -> Opened {
        self.opening.clone().await
    }

    /// The connection, once it has opened.
    pub(super) fn connection(&self) -> Option<&Connection> {
        self.opening.peek()?.as_deref().ok()
    }

    /// Whether it is known to be of no more use.
    pub(super) fn has_ended(&self) -> bool {
        self.opening.peek().is_some() && self.connection().is_none_or(Connection::has_ended)
    }

    pub(super) async fn get_info(&self) -> Result<Info, PeerError> {
        let connection = self.opened().await?;
        let asked = SystemTime::now();
        let info = connection.get_info().await?;
        let mut heard = lock(&self.heard);
        // Replies may overtake each other. A time in the future is from before the clock was set.
        heard.take_if(|(time, _)| *time <= asked || time.elapsed().is_err());
        heard.get_or_insert_with(|| (asked, info.clone()));
        Ok(info)
    }

    /// What the server last said, unless that is older than `max_age`.
    pub(super) fn recall_info(&self, max_age: Duration) -> Option<Info> {
        let (asked, info) = lock(&self.heard).clone()?;
        asked.elapsed().is_ok_and(|age| age <= max_age).then_some(info)
    }
}
