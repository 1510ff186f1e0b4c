//! A fetch with side information takes two sessions. The first gets the catalog. The client then
//! goes through its own files with no connection open, and the second session sends the queries.

use std::time::Duration;

use abpir_format::Digest;

use super::{
    closed::{Closed, Ending},
    outline::{files, times},
};
use crate::{error::FetchError, opaque_debug, report::Traffic, settings::MOST_SURVEYED_BYTES};

/// The time allowed for reading and hashing local files, whichever of them are there.
const SURVEY_TIME: Duration = Duration::from_millis(10);
const TIME_PER_FILE: Duration = Duration::from_micros(100);
const TIME_PER_MESSAGE: Duration = Duration::from_micros(50);
const TIME_PER_KIB: Duration = Duration::from_micros(4);

/// The end of a first session, with a store of files.
pub struct Opened(pub(crate) Ending);

/// All that the second session is told of the first, and of what the client holds.
#[derive(Clone, Copy)]
pub struct Sequel {
    /// M was counted in this store. Counting it in another too would show more.
    pub(super) digest: Digest,
    pub(super) traffic: Traffic,
    /// M.
    pub(super) held: usize,
}

impl Opened {
    /// Given the end of a session for the [catalog](super::Outline::Catalog).
    pub fn new(closed: Closed) -> Result<Self, FetchError> {
        let ending = closed.into_ending()?;
        files(&ending.store.catalog)?;
        let opened = Self(ending);
        match opened.store_bytes() <= MOST_SURVEYED_BYTES {
            true => Ok(opened),
            false => Err(FetchError::TooLargeToCompare),
        }
    }

    /// The time from the first session to the second, if the client has `needed` so long. It follows
    /// from the catalog, and doubles as often as it has to, so that a slow disk shows little (rule 13).
    pub fn pause(&self, needed: Duration) -> Duration {
        let count = files(&self.0.store.catalog).map_or(0, |files| files.items().len());
        let kibibytes = self.store_bytes().div_ceil(1024) as usize;
        let mut pause = SURVEY_TIME
            + times(TIME_PER_FILE, count)
            + times(TIME_PER_MESSAGE, self.0.store.catalog.header().messages())
            + times(TIME_PER_KIB, kibibytes);
        while pause < needed {
            pause = pause.saturating_mul(2);
        }
        pause
    }

    /// What the second session needs, for a client that shows `held` messages.
    pub fn sequel(&self, held: usize) -> Sequel {
        Sequel { digest: self.0.store.catalog.header().digest(), traffic: self.0.traffic, held }
    }

    fn store_bytes(&self) -> u64 {
        let header = self.0.store.catalog.header();
        header.message_size().saturating_mul(header.messages() as u64)
    }
}

opaque_debug!(Opened, Sequel);
