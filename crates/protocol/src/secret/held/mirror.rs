//! Making a folder equal to the store: the request for all that it lacks, and the files that follow.

use std::ops::Range;

use abpir_format::Item as Entry;
use abpir_planner::MessageIndex;

use super::{
    Holdings,
    local::{extent, overlap},
};
use crate::{
    error::FetchError,
    opaque_debug,
    secret::{Host, Item, Request, Spooled, request::Needed},
    session::{Outline, task::ChosenStore},
};

/// A request for every message that is not held.
pub struct SyncRequest(Vec<MessageIndex>);

/// The store's files, from what the client held and what it has fetched.
pub struct Mirror<'a, H> {
    holdings: &'a Holdings,
    /// `None` if the client held every message.
    fetched: Option<&'a Spooled<H>>,
}

/// A file that the folder lacks or has wrong.
#[derive(Debug)]
pub struct Difference {
    /// The store's file.
    pub item: Item,
    /// Whether the folder has another of that name.
    pub is_wrong: bool,
}

impl SyncRequest {
    /// The request that completes `holdings`.
    pub fn new(holdings: &Holdings) -> Self {
        Self(holdings.copy.messages().filter(|message| !holdings.is_held[message.0]).collect())
    }
}

impl Request for SyncRequest {
    type Found = ();

    fn outline(&self) -> Outline {
        Outline::Messages { count: self.0.len() }
    }

    fn locate(&self, _: &ChosenStore) -> Option<((), Needed)> {
        Some(((), Needed(self.0.iter().map(|message| message.0..message.0 + 1).collect())))
    }

    fn explain(&self, _: &ChosenStore) -> FetchError {
        unreachable!("the store is pinned, and has these messages")
    }
}

impl<'a, H: Host> Mirror<'a, H> {
    /// `fetched` is the outcome of a [`SyncRequest`], unless the `holdings` were
    /// [complete](Holdings::is_complete) without one.
    pub fn new(holdings: &'a Holdings, fetched: Option<&'a Spooled<H>>) -> Self {
        assert!(fetched.is_some() || holdings.is_complete(), "some messages are nowhere");
        Self { holdings, fetched }
    }

    /// The name of every file of the store.
    pub fn names(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a, H> {
        self.holdings.copy.files().items().map(|item| item.name)
    }

    /// Every file that differs, in order of id. It fails if any has changed since the survey.
    pub fn differences(&self) -> Result<Vec<Difference>, H::Error> {
        let (copy, mut differences) = (&self.holdings.copy, Vec::new());
        for entry in copy.files().items() {
            let stamp = copy.stamp_of(&entry);
            let has_the_length = stamp.is_some_and(|stamp| stamp.len == entry.place.size);
            let is_right = has_the_length && self.has_the_bytes(&entry)?;
            if copy.local.stamp(entry.name) != stamp {
                return Err(FetchError::Changed(entry.name.into()).into());
            }
            if !is_right {
                differences.push(Difference { item: Item::new(entry), is_wrong: stamp.is_some() });
            }
        }
        Ok(differences)
    }

    /// Hands `write` the bytes of `item` in order. They are right only if this succeeds.
    pub fn copy(
        &self,
        item: &Item,
        mut write: impl FnMut(&[u8]) -> Result<(), H::Error>,
    ) -> Result<(), H::Error> {
        let copy = &self.holdings.copy;
        let entry = copy.files().by_id(item.id()).expect("the item is one of this store");
        let whole = extent(entry.place, copy.message_size());
        self.check_awaited()?;
        for message in copy.messages_of(&entry) {
            if let Some(fetched) = self.source_of(message) {
                for chunk in copy.chunks_of(&entry, message) {
                    write(&self.read(fetched, message, chunk)?)?;
                }
                continue;
            }
            copy.stream(message, |position, bytes| {
                let part = overlap(&whole, &(position..position + bytes.len() as u64));
                let within =
                    (part.start - position) as usize..part.end.saturating_sub(position) as usize;
                bytes.get(within).map_or(Ok(()), &mut write)
            })?;
        }
        Ok(())
    }

    /// Its bytes in held messages are right, so only the others are compared.
    fn has_the_bytes(&self, entry: &Entry<'_>) -> Result<bool, H::Error> {
        let copy = &self.holdings.copy;
        for message in copy.messages_of(entry) {
            let Some(fetched) = self.source_of(message) else { continue };
            for chunk in copy.chunks_of(entry, message) {
                let right = self.read(fetched, message, chunk.clone())?;
                let mut local = vec![0; right.len()];
                if copy.read(chunk.start, &mut local).is_err() || local != right {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// No file may be written once the call has been given up.
    fn check_awaited(&self) -> Result<(), FetchError> {
        if self.holdings.copy.local.is_abandoned() { Err(FetchError::Abandoned) } else { Ok(()) }
    }

    /// The spool, if the local files do not give `message`.
    fn source_of(&self, message: MessageIndex) -> Option<&'a Spooled<H>> {
        self.fetched.filter(|_| !self.holdings.is_right[message.0])
    }

    /// The bytes at `positions`, which lie in `message`.
    fn read(
        &self,
        fetched: &Spooled<H>,
        message: MessageIndex,
        positions: Range<u64>,
    ) -> Result<Vec<u8>, H::Error> {
        self.check_awaited()?;
        let offset = positions.start - self.holdings.copy.range_of(message).start;
        let start = fetched.slots.range_of_message(message).start + offset;
        fetched.host.read(start..start + (positions.end - positions.start))
    }
}

impl<H> std::fmt::Debug for Mirror<'_, H> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Mirror").finish_non_exhaustive()
    }
}

opaque_debug!(SyncRequest);
