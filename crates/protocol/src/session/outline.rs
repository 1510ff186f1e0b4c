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
    /// Whole messages: those that a folder lacks.
    Messages {
        /// How many it seems to lack.
        count: usize,
    },
}

/// The time allowed for finding the wanted messages. Each part is several times what it takes.
const SELECTION_TIME: Duration = Duration::from_millis(1);
const TIME_PER_SEARCH: Duration = Duration::from_micros(5);
const TIME_PER_FILE: Duration = Duration::from_micros(1);
const TIME_PER_KEY: Duration = Duration::from_nanos(100);
const TIME_PER_MESSAGE: Duration = Duration::from_micros(1);
/// A search takes this much more for each byte of the longest name.
const TIME_PER_COMPARED_BYTE: Duration = Duration::from_nanos(4);
/// So does a file that is found. Its name is checked as UTF-8 up to three times, and a publisher who
/// mixes characters of all widths can make each check take 4 ns a byte.
const TIME_PER_DECODED_BYTE: Duration = Duration::from_nanos(32);
/// The scan for globs, which every request for files makes.
const TIME_PER_SCANNED_NAME: Duration = Duration::from_nanos(40);
const TIME_PER_SCANNED_BYTE: Duration = Duration::from_nanos(10);

/// The time allowed for making a result of the messages. Each key's message is searched once.
const QUIET_TIME: Duration = Duration::from_millis(1);
const TIME_PER_RESULT: Duration = Duration::from_micros(5);
const TIME_PER_SEARCHED_RECORD: Duration = Duration::from_nanos(250);
const TIME_PER_SEARCHED_BYTE: Duration = Duration::from_nanos(3);

/// The most files that folders and globs may come to when the size is revealed and there is no
/// cover. Every request that reveals its size waits as long as it takes to find so many.
pub(crate) const MOST_REVEALED: usize = 1 << 16;

/// A larger cover is not filled with repeated keys, to bound their memory.
pub(crate) const MOST_REPEATS: usize = 1 << 20;

/// These leave room for repeats in a request that is covered by a lower count…
const SPARE_LOOKUPS: usize = 8;

/// …and in one whose count exceeds the files of the store.
const MOST_EXTRA_NAMES: usize = 4096;

/// How much work finding the files of a request may take. It follows from public values alone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Allowance {
    /// How often the catalog is searched, whatever was typed.
    pub(crate) searches: usize,
    /// The request fails when so many files have been found, repeats included.
    pub(crate) files: usize,
}

impl Allowance {
    /// For work after the hang-up.
    pub(crate) const UNLIMITED: Self = Self { searches: usize::MAX, files: usize::MAX };

    /// The time for that much work. It grows with the names, however a publisher has chosen them.
    fn time(self, files: &Files) -> Duration {
        let comparing = times(TIME_PER_COMPARED_BYTE, files.longest_name());
        let decoding = times(TIME_PER_DECODED_BYTE, files.longest_name());
        times(TIME_PER_SEARCH + comparing, self.searches)
            + times(TIME_PER_FILE + decoding, self.files)
            + times(TIME_PER_SCANNED_NAME, files.items().len())
            + times(TIME_PER_SCANNED_BYTE, files.composed_bytes())
    }
}

impl Outline {
    /// D. It goes by the store's public shape, and not by what the store says of the wanted files
    /// or keys: a server can move the client between stores and compare (rule 1).
    pub(crate) fn demand(self, catalog: &Catalog) -> Result<usize, FetchError> {
        let demand = match self {
            Self::Catalog => 0,
            Self::Files { count, .. } => count.saturating_mul(files(catalog)?.longest_span()),
            Self::Records { count } => records(catalog).map(|_| count)?,
            Self::Messages { count } => count,
        };
        Ok(demand.min(catalog.header().messages()))
    }

    /// A list that repeats names has up to twice its count of them, and a name in a list may run
    /// over as many commas as any in the store. Folders may overlap, so their files count twice too.
    pub(crate) fn allowance(self, catalog: &Catalog) -> Allowance {
        let (Self::Files { count, reveal_size }, Ok(files)) = (self, files(catalog)) else {
            return Allowance::default();
        };
        let names = 2 * count.min(files.items().len() + MOST_EXTRA_NAMES) + SPARE_LOOKUPS;
        let revealed = if reveal_size { files.items().len().min(MOST_REVEALED) } else { 0 };
        Allowance {
            searches: names.saturating_mul(most_parts(files) * searches_per_name(files)),
            files: names + 2 * revealed,
        }
    }

    /// The time from the catalog to the building of the queries. The work in between is on the
    /// secret: it takes the same steps for every request, and this hides what their cost differs by.
    pub(super) fn selection_time(self, catalog: &Catalog, demand: usize) -> Duration {
        let finding = match (self, files(catalog)) {
            (Self::Files { .. }, Ok(files)) => self.allowance(catalog).time(files),
            (Self::Records { count }, _) => times(TIME_PER_KEY, count.min(MOST_REPEATS)),
            _ => Duration::ZERO,
        };
        SELECTION_TIME + finding + times(TIME_PER_MESSAGE, demand)
    }

    /// The time from the end of a session to its result. Without a `catalog`, that is an error.
    pub(super) fn quiet_time(self, catalog: Option<&Catalog>) -> Duration {
        match (self, catalog) {
            (Self::Catalog, _) => Duration::ZERO,
            (_, None) => QUIET_TIME,
            (Self::Files { .. } | Self::Messages { .. }, Some(catalog)) => {
                self.selection_time(catalog, 0)
            }
            (Self::Records { count }, Some(catalog)) => {
                let header = catalog.header();
                let bytes = usize::try_from(header.message_size()).unwrap_or(usize::MAX);
                let records = (header.entries() / header.messages() as u64).min(bytes as u64);
                let each = TIME_PER_RESULT
                    + times(TIME_PER_SEARCHED_RECORD, records as usize)
                    + times(TIME_PER_SEARCHED_BYTE, bytes);
                QUIET_TIME + times(each, count.min(MOST_REPEATS))
            }
        }
    }
}

pub(super) fn times(time: Duration, count: usize) -> Duration {
    Duration::from_nanos((time.as_nanos() as u64).saturating_mul(count as u64))
}

/// A name is tried with and without the spaces around it. That takes two more searches if names of
/// the store are in another Unicode form than NFC.
pub(crate) fn searches_per_name(files: &Files) -> usize {
    if files.has_other_forms() { 4 } else { 2 }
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
