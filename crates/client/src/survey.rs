//! The first half of a fetch with side information: the catalog, and what a folder has of the store.

use std::{path::Path, sync::Arc};

use abpir_protocol::{Connections, Holdings, Opened, Sequel};
use tokio::time::{Instant, sleep_until};

use crate::{Client, Error, folder::LocalFolder, off_thread};

pub(crate) struct Survey {
    /// It has the catalog at hand, and shares no connection.
    pub(crate) client: Client,
    pub(crate) opened: Opened,
    pub(crate) holdings: Arc<Holdings>,
    began: Instant,
    /// Dropping it ends all work on the folder.
    _caller: Arc<()>,
}

/// What the second session and its secret half are given.
pub(crate) struct SideInformation {
    pub(crate) sequel: Sequel,
    pub(crate) holdings: Arc<Holdings>,
}

impl Client {
    /// Gets the catalog, hangs up, and goes through `folder`.
    pub(crate) async fn survey(&self, folder: &Path) -> Result<Survey, Error> {
        let catalogs = Arc::new(self.catalogs.with_memory());
        let client = Self { kept: None, catalogs, ..self.clone() };
        let opened = Opened::new(client.run_without_query(Connections::Own).await?)?;

        let (began, caller, cover) = (Instant::now(), Arc::new(()), self.options.cover);
        let files = Box::new(LocalFolder::new(folder, &caller));
        let survey = move || Holdings::survey(&opened, files, cover).map(|held| (opened, held));
        let (opened, holdings) = off_thread(survey).await?;
        Ok(Survey { client, opened, holdings: Arc::new(holdings), began, _caller: caller })
    }
}

impl Survey {
    /// Waits until the time since the first session says nothing of the folder (rule 13). All work
    /// on what is held must be done before.
    pub(crate) fn pause(&self) -> impl Future<Output = SideInformation> + use<> {
        let (sequel, holdings) = (self.opened.sequel(self.holdings.held()), self.holdings.clone());
        let end = sleep_until(self.began + self.opened.pause(self.began.elapsed()));
        async move {
            end.await;
            SideInformation { sequel, holdings }
        }
    }
}
