//! Keeping a folder equal to the store.

use abpir_protocol::{Mirror, Secret, SyncRequest, opaque_debug};

use crate::{Client, Error, Folder, Item, Listing, Report, off_thread};

/// What [`Client::sync`] did.
pub struct Synced {
    listing: Listing,
    written: Vec<Item>,
    report: Option<Report>,
}

impl Client {
    /// Fetches whatever `folder` lacks of the store or has wrong, at about the cost of those bytes.
    /// **The servers learn how many messages that takes**, and not which. A
    /// [`cover`](crate::ClientBuilder::cover) blurs that number.
    ///
    /// It deletes nothing. A wrong file is replaced only if the folder may
    /// [`overwrite`](Folder::overwrite); otherwise the call writes the missing ones and then fails. Each
    /// file appears whole or not at all, so a call that is cut off can be repeated.
    ///
    /// It connects twice, never on open connections, and pauses in between for about 4 s for each
    /// GiB of the store.
    pub async fn sync(&self, folder: &Folder) -> Result<Synced, Error> {
        let (spool_folder, folder) = (folder.spool_folder()?, folder.clone());
        let survey = self.survey(folder.path()).await?;
        let (listing, holdings) = (survey.opened.listing(), survey.holdings.clone());

        // Under a cover, a folder that lacks nothing must look like one that lacks a little.
        if holdings.is_complete() && self.options.cover.is_none() {
            let written = off_thread(move || folder.repair(&Mirror::new(&holdings, None))).await?;
            return Ok(Synced { listing, written, report: None });
        }
        let request = SyncRequest::new(&holdings);
        let write = move |secret: Secret<SyncRequest, _>, closed| {
            let (report, fetched) = secret.into_messages(closed)?;
            let written = folder.repair(&Mirror::new(&holdings, Some(&fetched)))?;
            Ok(Synced { listing, written, report: Some(report) })
        };
        let side = survey.pause().await;
        survey.client.retrieve(request, Some(side), &spool_folder, write).await
    }
}

impl Synced {
    /// The store, all of whose files the folder now has.
    pub fn listing(&self) -> &Listing {
        &self.listing
    }

    /// The files that were missing or wrong, in order of id.
    pub fn written(&self) -> &[Item] {
        &self.written
    }

    /// The cost; `None` if no query was needed.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }
}

opaque_debug!(Synced);
