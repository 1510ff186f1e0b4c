//! Side information: which messages the client can rebuild from files that it has.
//!
//! How many they are is public. Which they are is as secret as what is wanted, so local files are
//! read only while no connection is open (rule 13).

mod backlog;
mod local;
mod mirror;

use abpir_planner::{Batch, MessageIndex};
use abpir_scheme::{Completer, Query};

pub(super) use self::backlog::Backlog;
use self::local::LocalCopy;
pub use self::{
    local::{LocalFiles, Stamp},
    mirror::{Difference, Mirror, SyncRequest},
};
use crate::{error::FetchError, opaque_debug, session::Opened};

/// The messages of one store that a client holds.
pub struct Holdings {
    copy: LocalCopy,
    /// For each message, whether the local files give its hash.
    is_right: Vec<bool>,
    /// The same without those that the client passes over to blur their number.
    is_held: Vec<bool>,
    /// It brings the servers' code with it. Reached only from here, that stays out of a client which
    /// has no files, such as the one for browsers.
    new_completer: fn(&Batch, &[Query], &[bool]) -> Completer,
}

impl Holdings {
    /// Reads and hashes every message of the store from `files`.
    ///
    /// With a `cover`, the client seems to lack a multiple of the messages of so many files.
    pub fn survey(
        opened: &Opened,
        files: Box<dyn LocalFiles>,
        cover: Option<usize>,
    ) -> Result<Self, FetchError> {
        let copy = LocalCopy::new(opened.0.store.catalog.clone(), files)?;
        let is_right: Vec<bool> = copy
            .messages()
            .map(|message| !copy.local.is_abandoned() && copy.has(message))
            .collect();

        // One message at least counts as lacking: a query needs something to ask for.
        let lacking = is_right.iter().filter(|&&is_right| !is_right).count();
        let step =
            cover.map_or(1, |cover| cover.saturating_mul(copy.files().longest_span()).max(1));
        let shown = lacking.max(1).checked_next_multiple_of(step).unwrap_or(usize::MAX);
        let mut is_held = is_right.clone();
        let passed_over = is_held.iter_mut().filter(|is_held| **is_held).take(shown - lacking);
        passed_over.for_each(|is_held| *is_held = false);
        Ok(Self { copy, is_right, is_held, new_completer: Completer::new })
    }

    /// M, as the servers will see it.
    pub fn held(&self) -> usize {
        self.held_messages().count()
    }

    /// Whether the files give every message.
    pub fn is_complete(&self) -> bool {
        !self.is_right.contains(&false)
    }

    /// The messages that are not held, the `wanted` ones and the first others, `count` in all and in
    /// ascending order. A change to a parity row may show in any that is not held (rule 7).
    pub(super) fn lacking_and(&self, wanted: &[MessageIndex], count: usize) -> Vec<MessageIndex> {
        let mut is_needed: Vec<bool> = self.is_held.iter().map(|is_held| !is_held).collect();
        wanted.iter().for_each(|message| is_needed[message.0] = true);
        let mut covers = count - is_needed.iter().map(|&needed| usize::from(needed)).sum::<usize>();

        // The servers can time this, so it does not branch on what is held.
        let (mut slots, mut filled) = (vec![MessageIndex(0); count + 1], 0);
        for (message, is_needed) in is_needed.into_iter().enumerate() {
            let is_cover = !is_needed & (covers > 0);
            slots[filled] = MessageIndex(message);
            filled += usize::from(is_needed | is_cover);
            covers -= usize::from(is_cover);
        }
        slots.truncate(count);
        slots
    }

    /// Fails if a file that was counted on has been written to since.
    pub(super) fn check_stamps(&self) -> Result<(), FetchError> {
        self.copy.check_stamps(|message| self.is_right[message.0])
    }

    /// The same for a change that has left no trace in the file's length and time.
    pub(super) fn check_hashes(&self) -> Result<(), FetchError> {
        self.held_messages().try_for_each(|message| self.copy.stream(message, |_, _| Ok(())))
    }

    fn held_messages(&self) -> impl Iterator<Item = MessageIndex> {
        self.copy.messages().filter(|message| self.is_held[message.0])
    }
}

opaque_debug!(Holdings);
