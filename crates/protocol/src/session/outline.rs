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

/// The time allowed for finding the wanted messages. Each part is some ten times what it takes.
const SELECTION_TIME: Duration = Duration::from_millis(1);
const TIME_PER_SEARCH: Duration = Duration::from_micros(10);
const TIME_PER_MESSAGE: Duration = Duration::from_micros(1);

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

    /// How often the catalog is searched for a name, whatever was typed. A name in a list may run
    /// over as many commas as any in the store, and is tried with and without the spaces around it.
    pub(crate) fn searches(self, catalog: &Catalog) -> usize {
        let (Self::Files { count, .. }, Ok(files)) = (self, files(catalog)) else { return 0 };
        count.min(files.items().len()).saturating_mul(2 * most_parts(files))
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
