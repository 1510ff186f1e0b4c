//! A streamed reply, read in lengths that the caller knows beforehand.

use std::{task::Poll, time::Duration};

use abpir_kernel::{Buffer, Pool};
use abpir_proto::CHUNK_BYTES;
use bytes::Bytes;

use super::{
    event::{Action, PeerId, Time},
    outbox::Outbox,
};
use crate::problem::PeerError;

/// A server that is not silent has so many idle timeouts for each chunk's worth of bytes.
const PATIENCE: u32 = 32;

pub(super) struct Download {
    peer: PeerId,
    idle_timeout: Duration,
    patience: Duration,
    /// While a read is under way: when it began, or when the connection last moved after that.
    silent_since: Option<Time>,
    /// When the bytes that the caller waits for are overdue, however busy the server looks.
    due: Option<Time>,
    /// What has arrived and was not yet asked for.
    unread: Bytes,
    has_ended: bool,
    /// The pieces that are being joined, and their length so far.
    joined: Option<(Buffer, usize)>,
    pool: Pool,
}

impl Download {
    /// The reply to a call that starts `now`. The server has earned `extra_timeouts` with the work
    /// that the call gives it.
    pub(super) fn new(
        peer: PeerId,
        now: Time,
        idle_timeout: Duration,
        extra_timeouts: u32,
    ) -> Self {
        let patience = idle_timeout * PATIENCE.saturating_add(extra_timeouts);
        Self {
            peer,
            idle_timeout,
            patience,
            silent_since: Some(now),
            due: Some(now + patience),
            unread: Bytes::new(),
            has_ended: false,
            joined: None,
            pool: Pool::default(),
        }
    }

    pub(super) fn on_data(&mut self, data: Bytes) {
        (self.silent_since, self.unread) = (None, data);
    }

    pub(super) fn on_end(&mut self) {
        (self.silent_since, self.has_ended) = (None, true);
    }

    pub(super) fn on_movement(&mut self, time: Time) {
        self.silent_since = self.silent_since.map(|since| since.max(time));
    }

    pub(super) fn has_stalled(&self, outbox: &mut Outbox) -> bool {
        let (Some(silent_since), Some(due)) = (self.silent_since, self.due) else { return false };
        outbox.has_reached(due.min(silent_since + self.idle_timeout))
    }

    /// The next `len` bytes, which are not copied if they arrive in one piece.
    pub(super) fn read(
        &mut self,
        len: usize,
        outbox: &mut Outbox,
    ) -> Poll<Result<Bytes, PeerError>> {
        if self.joined.is_none() && self.unread.len() >= len {
            self.due = None;
            return Poll::Ready(Ok(self.unread.split_to(len)));
        }
        let (mut whole, before) = self.joined.take().unwrap_or_else(|| (self.pool.take(len), 0));
        let piece = self.unread.split_to(self.unread.len().min(len - before));
        let filled = before + piece.len();
        whole[before..filled].copy_from_slice(&piece);
        if filled == len || filled / CHUNK_BYTES > before / CHUNK_BYTES {
            self.due = None;
        }
        if filled == len {
            return Poll::Ready(Ok(Bytes::from_owner(whole)));
        }
        if self.has_ended {
            return Poll::Ready(Err(PeerError::Protocol("it sent too few bytes")));
        }
        self.joined = (filled > 0).then_some((whole, filled));
        self.ask_for_more(outbox);
        Poll::Pending
    }

    /// Awaits the end of the stream, which must come next.
    pub(super) fn end(&mut self, outbox: &mut Outbox) -> Poll<Result<(), PeerError>> {
        if !self.unread.is_empty() {
            return Poll::Ready(Err(PeerError::Protocol("it sent too many bytes")));
        }
        if self.has_ended {
            return Poll::Ready(Ok(()));
        }
        self.ask_for_more(outbox);
        Poll::Pending
    }

    fn ask_for_more(&mut self, outbox: &mut Outbox) {
        self.due.get_or_insert(outbox.now + self.patience);
        if self.silent_since.is_none() {
            self.silent_since = Some(outbox.now);
            outbox.push(Action::Read(self.peer));
        }
    }
}
