//! Local files, read as the messages of a store.

use std::{ops::Range, sync::Arc};

use abpir_format::{Catalog, Files, Item, ItemId, Place};
use abpir_planner::MessageIndex;

use crate::{error::FetchError, secret::host::chunks, session::outline::files};

/// Files on the client's machine, under the names that they have in a store.
pub trait LocalFiles: Send + Sync {
    /// Whether nobody waits for the result any more. All long work then fails early.
    fn is_abandoned(&self) -> bool {
        false
    }

    /// The file as it is now; `None` if there is no regular file of that name.
    fn stamp(&self, name: &str) -> Option<Stamp>;

    /// Fills `bytes` from `offset` of the file, and says whether it could.
    fn read(&self, name: &str, offset: u64, bytes: &mut [u8]) -> bool;
}

/// What shows, without reading it, that a file has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// Its length.
    pub len: u64,
    /// When it was last written, in any unit.
    pub modified: u64,
}

/// What the client has of a store. Positions count bytes from the start of the first message.
pub(super) struct LocalCopy {
    pub(super) catalog: Arc<Catalog>,
    pub(super) local: Box<dyn LocalFiles>,
    /// That of each file when the survey began, in order of id.
    stamps: Vec<Option<Stamp>>,
    /// Where each file lies that is not empty, in ascending order.
    extents: Vec<(Range<u64>, ItemId)>,
}

impl LocalCopy {
    pub(super) fn new(
        catalog: Arc<Catalog>,
        local: Box<dyn LocalFiles>,
    ) -> Result<Self, FetchError> {
        let (files, size) = (files(&catalog)?, catalog.header().message_size());
        let filled = files.items().filter(|item| item.place.size > 0);
        let mut extents = Vec::from_iter(filled.map(|item| (extent(item.place, size), item.id)));
        extents.sort_unstable_by_key(|(extent, _)| extent.start);
        if extents.windows(2).any(|pair| pair[0].0.end > pair[1].0.start) {
            return Err(FetchError::Overlap);
        }
        let stamps = files.items().map(|item| local.stamp(item.name)).collect();
        Ok(Self { catalog, local, stamps, extents })
    }

    pub(super) fn files(&self) -> &Files {
        files(&self.catalog).expect("`new` has found files in it")
    }

    pub(super) fn messages(&self) -> impl Iterator<Item = MessageIndex> + use<> {
        (0..self.catalog.header().messages()).map(MessageIndex)
    }

    pub(super) fn message_size(&self) -> u64 {
        self.catalog.header().message_size()
    }

    pub(super) fn stamp_of(&self, item: &Item<'_>) -> Option<Stamp> {
        self.stamps[item.id.get() as usize - 1]
    }

    /// Whether the files give `message`, and those that end in it end there on the disk too.
    pub(super) fn has(&self, message: MessageIndex) -> bool {
        let whole = self.range_of(message);
        let ends_right = |(extent, item): (Range<u64>, Item<'_>)| {
            extent.end > whole.end || self.stamp_of(&item).is_some_and(|s| s.len == item.place.size)
        };
        self.stream::<FetchError>(message, |_, _| Ok(())).is_ok()
            && self.within(whole.clone()).all(ends_right)
    }

    /// Hands `take` each chunk of `message` with its position, and then fails unless those were
    /// right. It hashes as much whichever files are there.
    pub(super) fn stream<E: From<FetchError>>(
        &self,
        message: MessageIndex,
        mut take: impl FnMut(u64, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (whole, mut check) = (self.range_of(message), self.catalog.check(message));
        let (mut bytes, mut outcome) = (Vec::new(), Ok(()));
        for chunk in chunks(whole.clone()) {
            bytes.resize((chunk.end - chunk.start) as usize, 0);
            outcome = outcome.and(self.read(chunk.start, &mut bytes));
            check.update(&bytes);
            take(chunk.start, &bytes)?;
        }
        if check.is_right() {
            return Ok(outcome?);
        }
        outcome?;
        let mut names = self.within(whole).map(|(_, item)| item.name);
        let first = names.next().unwrap_or_default().into();
        let is_shared = names.next().is_some();
        Err(if is_shared { FetchError::ChangedNear(first) } else { FetchError::Changed(first) }
            .into())
    }

    /// Fills `bytes` from `position`, with zeros where no file lies. It fails if one cannot be read.
    pub(super) fn read(&self, position: u64, bytes: &mut [u8]) -> Result<(), FetchError> {
        bytes.fill(0);
        let (wanted, mut unread) = (position..position + bytes.len() as u64, None);
        for (extent, item) in self.within(wanted.clone()) {
            let part = overlap(&extent, &wanted);
            let place =
                &mut bytes[(part.start - position) as usize..(part.end - position) as usize];
            let is_there = self.stamp_of(&item).is_some() && !self.local.is_abandoned();
            if !(is_there && self.local.read(item.name, part.start - extent.start, place)) {
                unread = Some(item.name);
            }
        }
        unread.map_or(Ok(()), |name| Err(FetchError::Changed(name.into())))
    }

    /// Fails if a file has changed that has bytes in a message which `matters`.
    pub(super) fn check_stamps(
        &self,
        matters: impl Fn(MessageIndex) -> bool,
    ) -> Result<(), FetchError> {
        let has_changed = |item: &Item<'_>| {
            self.messages_of(item).any(&matters)
                && self.local.stamp(item.name) != self.stamp_of(item)
        };
        let changed = self.files().items().find(has_changed);
        changed.map_or(Ok(()), |item| Err(FetchError::Changed(item.name.into())))
    }

    /// The messages that hold its bytes. An empty file has none.
    pub(super) fn messages_of(
        &self,
        item: &Item<'_>,
    ) -> impl Iterator<Item = MessageIndex> + use<> {
        let count = if item.place.size == 0 { 0 } else { item.place.span(self.message_size()) };
        (item.place.message.0..).take(count).map(MessageIndex)
    }

    /// The positions of its bytes in `message`, a chunk at a time.
    pub(super) fn chunks_of(
        &self,
        item: &Item<'_>,
        message: MessageIndex,
    ) -> impl Iterator<Item = Range<u64>> + use<> {
        chunks(overlap(&extent(item.place, self.message_size()), &self.range_of(message)))
    }

    pub(super) fn range_of(&self, message: MessageIndex) -> Range<u64> {
        let start = message.0 as u64 * self.message_size();
        start..start + self.message_size()
    }

    fn within(&self, range: Range<u64>) -> impl Iterator<Item = (Range<u64>, Item<'_>)> {
        let first = self.extents.partition_point(|(extent, _)| extent.end <= range.start);
        let extents = self.extents[first..].iter().take_while(move |(e, _)| e.start < range.end);
        extents.filter_map(|(extent, id)| Some((extent.clone(), self.files().by_id(id.get())?)))
    }
}

pub(super) fn extent(place: Place, message_size: u64) -> Range<u64> {
    let start = place.message.0 as u64 * message_size + place.offset;
    start..start + place.size
}

/// It is empty, and may run backwards, if they have nothing in common.
pub(super) fn overlap(one: &Range<u64>, other: &Range<u64>) -> Range<u64> {
    one.start.max(other.start)..one.end.min(other.end)
}
