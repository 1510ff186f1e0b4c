//! What the secret half needs of the machine that it runs on.

use std::ops::Range;

use abpir_planner::MessageIndex;

use super::results::Item;
use crate::{error::FetchError, opaque_debug};

/// A message is read so much at a time.
const CHUNK_BYTES: u64 = 1 << 20;

/// A source of randomness, and a spool in which decoded messages wait for the hang-up.
pub trait Host {
    /// The driver's own error.
    type Error: From<FetchError>;

    /// Bytes from the operating system's random generator, new at every call (rule 2).
    fn random_seed(&mut self) -> Result<[u8; 32], Self::Error>;

    /// Replaces the spool with one for `slots` messages, one after the other. Its form must go by
    /// these two numbers alone (rule 8).
    fn new_spool(&mut self, slots: usize, message_size: u64) -> Result<(), Self::Error>;

    /// Writes bytes that lie within one slot of the spool.
    fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), Self::Error>;

    /// Reads from the spool. It is called only after the hang-up.
    fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Self::Error>;

    /// Is told the bytes decoded so far and in all.
    fn progress(&mut self, _done: u64, _total: u64) {}
}

/// A host whose spool holds verified messages.
#[derive(Debug)]
pub struct Spooled<H> {
    /// The host.
    pub host: H,
    /// Which messages those are.
    pub slots: Slots,
}

/// The messages in a spool, in ascending order.
pub struct Slots {
    pub(super) messages: Vec<MessageIndex>,
    pub(super) message_size: u64,
}

impl Slots {
    /// Where in the spool a fetched file lies. The slots ascend, so its messages are neighbours.
    pub fn range_of(&self, item: &Item) -> Range<u64> {
        let start = self.range_of_message(item.place.message).start + item.place.offset;
        start..start + item.place.size
    }

    pub(super) fn range_of_message(&self, message: MessageIndex) -> Range<u64> {
        let slot = self.messages.partition_point(|&other| other < message) as u64;
        slot * self.message_size..(slot + 1) * self.message_size
    }
}

/// The pieces in which the bytes of `range` are read.
pub(super) fn chunks(range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let starts = range.clone().step_by(CHUNK_BYTES as usize);
    starts.map(move |start| start..range.end.min(start + CHUNK_BYTES))
}

opaque_debug!(Slots);
