//! What a client can be asked to do.

use std::{env, io::Read, path::Path};

use abpir_protocol::{Closed, FileRequest, KeyRequest, Secret, Slots, listing, opaque_debug};

use crate::{
    Client, Error, Fetch, Folder, Item, Listing, Lookup, Report, Summary, error::Cause,
    machine::Machine, off_thread, spool::Spool, survey::Survey,
};

/// Verified files, held in memory or in unnamed temporary files until this is dropped.
pub struct Download {
    summary: Summary,
    spool: Spool,
    slots: Slots,
}

impl Client {
    /// Lists the store's files. The catalog is public, so this sends no query.
    pub async fn list(&self) -> Result<Listing, Error> {
        Ok(listing(self.open_catalog().await?)?)
    }

    /// Works out what `fetch` would cost, and sends no query. It checks no output folder.
    pub async fn estimate(&self, fetch: &Fetch) -> Result<Summary, Error> {
        let request = FileRequest::new(fetch, self.options.cover)?;
        Ok(match self.survey_for(&request).await? {
            Some(survey) => {
                // A fetch may follow at once, which would show how long the survey took (rule 13).
                let held = survey.pause().await.holdings.held();
                request.estimate_holding(survey.opened, held)?
            }
            None => request.estimate(self.open_catalog().await?)?,
        })
    }

    /// Fetches files and verifies them, to be read from the result.
    pub async fn fetch(&self, fetch: &Fetch) -> Result<Download, Error> {
        let request = FileRequest::new(fetch, self.options.cover)?;
        let (summary, spooled) =
            self.retrieve_files(request, &env::temp_dir(), Secret::into_files).await?;
        Ok(Download { summary, spool: spooled.host.spool, slots: spooled.slots })
    }

    /// Fetches files, verifies them and writes each under its name in `folder`.
    ///
    /// A file appears under its name only when it is whole and verified.
    pub async fn save(&self, fetch: &Fetch, folder: &Folder) -> Result<Summary, Error> {
        let (request, folder) = (FileRequest::new(fetch, self.options.cover)?, folder.clone());
        let spool_folder = folder.spool_folder()?;
        let survey = move || {
            let obstacles = folder.obstacles(request.likely_names());
            (request.avoiding(obstacles), folder)
        };
        let (request, folder) = off_thread(survey).await;

        let write = move |secret: Secret<FileRequest, Machine>, closed| {
            let (summary, spooled) = secret.into_files(closed).map_err(|e| folder.explain(e))?;
            folder.write(summary.items(), spooled.host.spool, &spooled.slots)?;
            Ok(summary)
        };
        self.retrieve_files(request, &spool_folder, write).await
    }

    /// Looks up each key, all in one pass over the store.
    ///
    /// The servers learn how many distinct keys there are. They cannot tell a hit from a miss, and
    /// both are verified. Keys compare in Unicode NFC, without white space at either end, and in
    /// any letter case if the store says so. Keys that differ in case count as distinct even then.
    pub async fn get(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookup, Error> {
        let keys = keys.into_iter().map(Into::into).collect();
        let request = KeyRequest::new(keys, self.options.cover)?;
        self.retrieve(request, None, &env::temp_dir(), Secret::into_records).await
    }

    /// Works out what [`get`](Self::get) would cost, and sends no query.
    pub async fn estimate_get(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Report, Error> {
        let keys = keys.into_iter().map(Into::into).collect();
        let request = KeyRequest::new(keys, self.options.cover)?;
        Ok(request.estimate(self.open_catalog().await?)?)
    }

    async fn retrieve_files<T: Send + 'static>(
        &self,
        request: FileRequest,
        spool_folder: &Path,
        finish: impl FnOnce(Secret<FileRequest, Machine>, Closed) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let Some(survey) = self.survey_for(&request).await? else {
            return self.retrieve(request, None, spool_folder, finish).await;
        };
        let side = survey.pause().await;
        survey.client.retrieve(request, Some(side), spool_folder, finish).await
    }

    /// Goes through the folder that the client has, if the request names one.
    async fn survey_for(&self, request: &FileRequest) -> Result<Option<Survey>, Error> {
        match request.have() {
            Some(folder) if folder.is_dir() => self.survey(folder).await.map(Some),
            Some(other) => Err(Cause::NoFolder(other.into()).into()),
            None => Ok(None),
        }
    }

    async fn open_catalog(&self) -> Result<Closed, Error> {
        self.run_without_query(self.connections()).await
    }
}

impl Download {
    /// Each file with its bytes, in order of id. Reading may block on the disk.
    pub fn files(&self) -> impl Iterator<Item = (&Item, impl Read + '_)> {
        let reader = |item: &Item| self.spool.reader(self.slots.range_of(item));
        self.summary.items().iter().map(move |item| (item, reader(item)))
    }

    /// The files and the cost.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

opaque_debug!(Download);
