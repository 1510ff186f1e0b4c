//! Stores of files.

mod catalog;
mod composed;

use std::{fmt, num::NonZeroU64};

use abpir_planner::MessageIndex;

pub use catalog::{ENTRY_BYTES, Files, is_safe, put_entry};

/// The number of a file: from 1, in byte order of the names. It prints as nothing in `Debug`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(NonZeroU64);

impl ItemId {
    /// The id as a number.
    pub fn get(self) -> u64 {
        self.0.get()
    }

    fn at(position: usize) -> Self {
        Self(NonZeroU64::MIN.saturating_add(position as u64))
    }
}

impl fmt::Debug for ItemId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ItemId(..)")
    }
}

/// One file of a store. It prints as nothing in `Debug`.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    /// Its id.
    pub id: ItemId,
    /// Its path below the packed folder, with `/` between the parts.
    pub name: &'a str,
    /// Where its bytes are.
    pub place: Place,
}

impl fmt::Debug for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Item").finish_non_exhaustive()
    }
}

/// A run of bytes in the store. One that is longer than a message starts at offset 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The message in which it starts.
    pub message: MessageIndex,
    /// Where in that message.
    pub offset: u64,
    /// Its length.
    pub size: u64,
}

impl Place {
    /// How many messages it touches. An empty file counts as one, like any other small file.
    pub fn span(&self, message_size: u64) -> usize {
        usize::try_from(self.size.div_ceil(message_size).max(1)).unwrap_or(usize::MAX)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Place").finish_non_exhaustive()
    }
}
