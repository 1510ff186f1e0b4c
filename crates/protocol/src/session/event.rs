//! What a session and its driver say to each other.

use std::{iter, net::SocketAddr, sync::Arc, time::Duration};

use abpir_format::{Catalog, FormatError, Header, Mark};
use abpir_proto::{
    CHUNK_BYTES,
    v1::{GetCatalogRequest, Info, QueryChunk, QueryHeader, WholeQuery},
};
use bytes::Bytes;

use super::{
    judge::{Judge, Ruling},
    task::{Reply, Task},
};
use crate::{opaque_debug, problem::PeerError};

/// The time since the session began, on a clock that never goes back.
pub type Time = Duration;

/// A server, by its position in [`Settings::addresses`](crate::Settings::addresses).
pub type PeerId = usize;

/// Whether a session has its connections to itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Connections {
    /// It opens and closes them.
    #[default]
    Own,
    /// It opens them, and leaves them to later sessions.
    ToKeep,
    /// It shares those that an earlier session left.
    Kept,
    /// A browser opens, shares and closes them, and does not say which call goes on which.
    Pooled,
}

impl Connections {
    /// Whether the servers can tell which sessions are one client's, and time the gaps between.
    pub(super) fn link_sessions(self) -> bool {
        matches!(self, Self::Kept | Self::Pooled)
    }
}

/// What the driver must do.
///
/// A peer has at most one action under way, and the driver ends it with one [`PeerEvent`].
pub enum Action {
    /// Opens a connection, which must never reconnect by itself: a new one may reach another
    /// server, and must say who it is before it gets a query (rule 5). If one is kept, it takes that.
    Connect(PeerId),
    /// Calls `GetInfo`.
    GetInfo(PeerId),
    /// Gives the last reply to `GetInfo` on this very connection, or calls it if none is recent.
    RecallInfo(PeerId),
    /// Calls `GetCatalog`, and reads once.
    GetCatalog(PeerId, GetCatalogRequest),
    /// Calls `Answer`, and reads once.
    Answer(PeerId, Upload),
    /// Reads the next piece of the call's reply.
    Read(PeerId),
    /// Drops the call and the action under way, with no event. The connection stays.
    Cancel(PeerId),
    /// Drops the connection and the action under way, there and then and with no event. One that is
    /// kept goes to no further session, and closes when the others are done with it.
    Disconnect(PeerId),
    /// Drops the call and the action under way, with no event, and keeps the connection for others.
    Release(PeerId),
    /// Runs a job, of which there is one at a time. It may block, so the driver should go on
    /// serving the peers meanwhile.
    Run(Job),
}

/// What has happened.
pub enum Event {
    /// Something happened on the connection to a peer.
    Peer(PeerId, PeerEvent),
    /// The job has ended.
    Done(JobResult),
}

/// What has happened on one connection.
pub enum PeerEvent {
    /// It is open, to this socket if the driver can tell.
    Connected(Option<SocketAddr>),
    /// The reply to `GetInfo`.
    Info(Info),
    /// The next bytes of a reply, perhaps none.
    Data(Bytes),
    /// The reply has ended well.
    End,
    /// The action has failed.
    Failed(PeerError),
    /// It last moved a byte, either way, at this time. This ends no action.
    Moved(Time),
}

/// Work that computes or touches a disk.
pub enum Job {
    /// Looks for the catalog of this store in a cache. If a mark is given, it first remembers that
    /// its release has been used.
    LoadCatalog(Header, Option<Mark>),
    /// Calls [`Catalog::parse`], and may keep the catalog in a cache.
    ParseCatalog(Header, Vec<u8>),
    /// Calls [`Judge::rule`].
    Judge(Judge),
    /// Calls [`Secret::run`](crate::Secret::run).
    Secret(Task),
}

/// The end of the [`Job`] in the same position.
#[allow(missing_docs, reason = "`Job` documents each variant")]
pub enum JobResult {
    Loaded(Option<Arc<Catalog>>),
    Parsed(Result<Arc<Catalog>, FormatError>),
    Judged(Ruling),
    Secret(Reply),
}

/// The request of one `Answer` or `AnswerWhole` call.
pub struct Upload {
    pub(super) header: QueryHeader,
    pub(super) query: Bytes,
}

impl Upload {
    /// The one message of `AnswerWhole`.
    pub fn whole(self) -> WholeQuery {
        WholeQuery::new(&self.header, self.query)
    }

    /// The messages to send, in order.
    pub fn chunks(self) -> impl Iterator<Item = QueryChunk> {
        let (mut header, mut query) = (Some(self.header), self.query);
        iter::from_fn(move || {
            let data = query.split_to(query.len().min(CHUNK_BYTES));
            let is_due = header.is_some() || !data.is_empty();
            is_due.then(|| QueryChunk { header: header.take(), data })
        })
    }
}

opaque_debug!(Action, Event, PeerEvent, Job, JobResult, Upload);
