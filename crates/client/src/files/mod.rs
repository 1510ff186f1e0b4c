//! Listing and fetching files.

mod fetch;
mod folder;
mod selection;

use std::{env, io::Read, sync::Arc};

use abpir_store::{Catalog, Contents, Files, Place};
use serde::Serialize;

pub use fetch::Fetch;
pub use folder::Folder;
use selection::Selection;

use crate::{
    Client, Digest, Error, Problem, Report, blocking, error::Cause, net::Session, opaque_debug,
    retrieve::Retrieved,
};

/// One file of a store. It serialises as its `id`, `name` and `size`.
#[derive(Clone, PartialEq, Eq)]
pub struct Item {
    id: u64,
    name: String,
    place: Place,
}

/// The files of a store.
pub struct Listing {
    catalog: Arc<Catalog>,
    outdated: bool,
    problems: Vec<Problem>,
}

/// The files that a fetch picked, and what it cost or would cost.
pub struct Summary {
    items: Vec<Item>,
    report: Report,
    alike: Option<usize>,
}

/// Verified files, held in memory or in unnamed temporary files until this is dropped.
pub struct Download {
    summary: Summary,
    retrieved: Retrieved,
}

impl Client {
    /// Lists the store's files. The catalog is public, so this sends no query.
    pub async fn list(&self) -> Result<Listing, Error> {
        let Session { roster, catalog, outdated, .. } = Session::open(self).await?;
        files(&catalog)?;
        Ok(Listing { catalog, outdated, problems: roster.problems() })
    }

    /// Works out what `fetch` would cost, and sends no query. It checks no output folder.
    pub async fn estimate(&self, fetch: &Fetch) -> Result<Summary, Error> {
        let mut selection = Selection::new(fetch, None, &self.options);
        let (catalog, report) =
            self.price(&mut selection).await.map_err(|cause| fetch.blame(cause))?;
        Ok(selection.summary(&catalog, report))
    }

    /// Fetches files and verifies them, to be read from the result.
    pub async fn fetch(&self, fetch: &Fetch) -> Result<Download, Error> {
        Ok(self.download(fetch, None).await?)
    }

    /// Fetches files, verifies them and writes each under its name in `folder`.
    ///
    /// A file appears under its name only when it is whole and verified.
    pub async fn save(&self, fetch: &Fetch, folder: &Folder) -> Result<Summary, Error> {
        let download = self.download(fetch, Some(folder)).await?;
        let (Download { summary, retrieved }, folder) = (download, folder.clone());
        Ok(blocking(move || folder.write(&summary.items, retrieved).map(|()| summary)).await?)
    }

    async fn download(&self, fetch: &Fetch, folder: Option<&Folder>) -> Result<Download, Cause> {
        let spool_folder = folder.map_or(Ok(env::temp_dir()), Folder::spool_folder)?;
        let mut selection = Selection::new(fetch, folder, &self.options);
        let retrieved = self
            .retrieve(&spool_folder, &mut selection)
            .await
            .map_err(|cause| fetch.blame(cause))?;
        Ok(Download {
            summary: selection.summary(&retrieved.catalog, retrieved.report.clone()),
            retrieved,
        })
    }
}

impl Item {
    /// Its number: from 1, in byte order of the names.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Its relative path, with `/` between the parts. It never leads out of a folder, but it may
    /// hold control characters: escape it for a terminal.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.place.size
    }

    fn new(item: abpir_store::Item<'_>) -> Self {
        Self { id: item.id.get(), name: item.name.into(), place: item.place }
    }
}

impl Serialize for Item {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Item<'a> {
            id: u64,
            name: &'a str,
            size: u64,
        }
        Item { id: self.id, name: &self.name, size: self.size() }.serialize(serializer)
    }
}

impl Listing {
    /// Every file, in order of id.
    pub fn items(&self) -> impl Iterator<Item = Item> + '_ {
        files(&self.catalog).into_iter().flat_map(Files::items).map(Item::new)
    }

    /// The store that was listed.
    pub fn digest(&self) -> Digest {
        self.catalog.header().digest()
    }

    /// Whether some server has a newer store that not all of them hold yet.
    pub fn is_outdated(&self) -> bool {
        self.outdated
    }

    /// The servers that the listing did without.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }
}

impl Summary {
    /// The files, each once, in order of id.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// With [`Fetch::reveal_size`], how many files of the store would have given the servers the
    /// same demand in place of the largest one asked for, that one included.
    pub fn alike(&self) -> Option<usize> {
        self.alike
    }
}

impl Download {
    /// Each file with its bytes, in order of id. Reading may block on the disk.
    pub fn files(&self) -> impl Iterator<Item = (&Item, impl Read + '_)> {
        let reader = |item: &Item| self.retrieved.spool.reader(self.retrieved.range(item.place));
        self.summary.items.iter().map(move |item| (item, reader(item)))
    }

    /// The files and the cost.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

opaque_debug!(Item, Listing, Summary, Download);

fn files(catalog: &Catalog) -> Result<&Files, Cause> {
    match catalog.contents() {
        Contents::Files(files) => Ok(files),
        Contents::Records(_) => Err(Cause::NotFiles),
    }
}
