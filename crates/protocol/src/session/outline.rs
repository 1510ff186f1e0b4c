//! The public shape of a request, and what follows from it.

use std::time::Duration;

use abpir_format::{Catalog, Contents, Files, Records};

use crate::error::FetchError;

/// All that a session is told of a request. The servers may learn it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outline {
    /// The catalog, and no query.
    Catalog,
    /// Files.
    Files {
        /// How many the request looks like. It follows from what was typed, never from a store.
        count: usize,
        /// Whether the user lets the servers learn about how many messages the files span.
        reveal_size: bool,
    },
    /// Records.
    Records {
        /// How many keys the request looks like.
        count: usize,
    },
}

/// The time allowed for finding the wanted messages. Each part is several times what it takes.
const SELECTION_TIME: Duration = Duration::from_millis(1);
const TIME_PER_SEARCH: Duration = Duration::from_micros(5);
const TIME_PER_MESSAGE: Duration = Duration::from_micros(1);

/// These leave room for repeats in a request that is covered by a lower count…
const SPARE_LOOKUPS: usize = 8;

/// …and in one whose count exceeds the files of the store.
const MOST_EXTRA_NAMES: usize = 4096;

impl Outline {
    /// D. It goes by the store's public shape, and not by what the store says of the wanted files
    /// or keys: a server can move the client between stores and compare (rule 1).
    pub(crate) fn demand(self, catalog: &Catalog) -> Result<usize, FetchError> {
        let demand = match self {
            Self::Catalog => 0,
            Self::Files { count, .. } => count.saturating_mul(files(catalog)?.longest_span()),
            Self::Records { count } => records(catalog).map(|_| count)?,
        };
        Ok(demand.min(catalog.header().messages()))
    }

    /// The most names that are looked up. A list that repeats names has up to twice its count.
    pub(crate) fn lookups(self, catalog: &Catalog) -> usize {
        match (self, files(catalog)) {
            (Self::Files { count, .. }, Ok(files)) => {
                2 * count.min(files.items().len() + MOST_EXTRA_NAMES) + SPARE_LOOKUPS
            }
            _ => 0,
        }
    }

    /// How often the catalog is searched, whatever was typed. A name in a list may run over as many
    /// commas as any in the store, and is tried with and without the spaces around it.
    pub(crate) fn searches(self, catalog: &Catalog) -> usize {
        self.lookups(catalog).saturating_mul(2 * files(catalog).map_or(0, most_parts))
    }

    /// The time from the catalog to the building of the queries. The work in between is on the
    /// secret: it takes the same steps for every request, and this hides what their cost differs by.
    pub(super) fn selection_time(self, catalog: &Catalog, demand: usize) -> Duration {
        let times = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
        SELECTION_TIME
            + TIME_PER_SEARCH * times(self.searches(catalog))
            + TIME_PER_MESSAGE * times(demand)
    }
}

/// The most parts, between commas, that one name in a list of names is taken to have.
pub(crate) fn most_parts(files: &Files) -> usize {
    (files.most_commas() + 1).min(16)
}

pub(crate) fn files(catalog: &Catalog) -> Result<&Files, FetchError> {
    match catalog.contents() {
        Contents::Files(files) => Ok(files),
        Contents::Records(_) => Err(FetchError::NotFiles),
    }
}

pub(crate) fn records(catalog: &Catalog) -> Result<&Records, FetchError> {
    match catalog.contents() {
        Contents::Records(records) => Ok(records),
        Contents::Files(_) => Err(FetchError::NotRecords),
    }
}
