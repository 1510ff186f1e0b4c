//! Connections that stay open.

use std::sync::Arc;

use abpir_protocol::Connections;
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::{
    Client, Error,
    net::{Keeper, MOST_SESSIONS},
};

/// What the clones of a connected client share.
pub(crate) struct Kept {
    /// One for each server.
    pub(crate) keepers: Vec<Arc<Keeper>>,
    turns: Semaphore,
}

impl Client {
    /// Connects to the servers, and gives a client whose calls share those connections. A lookup
    /// then takes one round trip. **The servers can tell that all these calls come from one client.**
    ///
    /// - Up to seven calls run at once, and more wait their turn.
    /// - It asks each server what it holds every 10 s, or every half
    ///   [`idle_timeout`](crate::ClientBuilder::idle_timeout) if that is less, and so follows a
    ///   store that changes. For up to half as long again it may answer from the store before.
    /// - A call connects again where it has to, and tries for one `idle_timeout` from its start.
    /// - The connections close when the last clone of the new client is dropped.
    pub async fn connect(&self) -> Result<Self, Error> {
        let kept = Kept {
            keepers: self
                .targets
                .iter()
                .map(|target| Keeper::new(target.clone(), &self.settings).into())
                .collect(),
            turns: Semaphore::new(MOST_SESSIONS as usize),
        };
        let connected = Self {
            kept: Some(Arc::new(kept)),
            catalogs: Arc::new(self.catalogs.with_memory()),
            ..self.clone()
        };
        connected.run_without_query(Connections::ToKeep).await?.check()?;
        Ok(connected)
    }

    pub(crate) fn connections(&self) -> Connections {
        if self.kept.is_some() { Connections::Kept } else { Connections::Own }
    }

    /// Waits until the connections have room for one more session.
    pub(crate) async fn take_turn(&self) -> Option<SemaphorePermit<'_>> {
        self.kept.as_ref()?.turns.acquire().await.ok()
    }
}
