//! What a user gets back.

use std::sync::Arc;

use abpir_format::{Catalog, Digest, Files, Place};
use serde::Serialize;

use super::record::Record;
use crate::{
    error::FetchError,
    opaque_debug,
    problem::Problem,
    report::Report,
    session::{Closed, Opened, outline::files},
};

/// One file of a store. It serialises as its `id`, `name` and `size`.
#[derive(Clone, PartialEq, Eq)]
pub struct Item {
    id: u64,
    name: String,
    pub(super) place: Place,
}

/// The files of a store.
pub struct Listing {
    catalog: Arc<Catalog>,
    outdated: bool,
    problems: Vec<Problem>,
}

/// The files that a fetch picked, and what it cost or would cost.
pub struct Summary {
    pub(super) items: Vec<Item>,
    pub(super) report: Report,
    pub(super) alike: Option<usize>,
}

/// The records that a lookup found.
pub struct Lookup {
    pub(super) records: Vec<Option<Record>>,
    pub(super) all: Vec<Vec<Record>>,
    pub(super) has_duplicates: bool,
    pub(super) report: Report,
}

/// The files of the store, given the end of a session for the [catalog](crate::Outline::Catalog).
pub fn listing(closed: Closed) -> Result<Listing, FetchError> {
    let opened = Opened(closed.into_ending()?);
    files(&opened.0.store.catalog)?;
    Ok(opened.listing())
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

    pub(super) fn new(item: abpir_format::Item<'_>) -> Self {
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

impl Opened {
    /// The files of its store.
    pub fn listing(&self) -> Listing {
        let (catalog, outdated) = (self.0.store.catalog.clone(), self.0.store.outdated);
        Listing { catalog, outdated, problems: self.0.problems() }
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

    /// With [`Fetch::reveal_size`](crate::Fetch::reveal_size), how many files of the store would have given the servers the
    /// same demand in place of the largest one asked for, that one included.
    pub fn alike(&self) -> Option<usize> {
        self.alike
    }
}

impl Lookup {
    /// For each key in the order asked, its record, or `None` if the store has none. Of several
    /// records it gives the first.
    pub fn records(&self) -> &[Option<Record>] {
        &self.records
    }

    /// For each key in the order asked, all its records, in the order in which they were packed.
    pub fn all_records(&self) -> &[Vec<Record>] {
        &self.all
    }

    /// Whether the store may hold several records for a key.
    pub fn has_duplicates(&self) -> bool {
        self.has_duplicates
    }

    /// What the lookup cost.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

opaque_debug!(Item, Listing, Summary, Lookup);
