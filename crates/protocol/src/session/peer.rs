//! One server for the length of an attempt, over however many connections that takes.

use abpir_format::Header;
use abpir_planner::Limits;
use abpir_proto::{MAX_REPLICA_ID_BYTES, v1::Info};

use super::{
    download::Download,
    event::{Action, PeerId, Time},
    outbox::Outbox,
    releases::{Trust, Verdict},
};
use crate::{problem::PeerError, settings::Settings};

/// The most stores that a server may list.
const MAX_STORES: usize = 16;

pub(super) struct Peer {
    pub(super) id: PeerId,
    pub(super) state: State,
    /// It was waited for in vain, so it is reported and not waited for again.
    pub(super) is_late: bool,
}

pub(super) enum State {
    /// It has yet to accept the connection and say who it is.
    Connecting { deadline: Time },
    /// It has said so, and may be sending a reply.
    Open(Offer, Option<Download>),
    /// The connection has failed. Whoever uses the server decides whether to try again.
    Broken(PeerError),
    /// It is out of the attempt.
    Out(PeerError),
}

/// What a server holds, the newest store first, and what it is willing to do.
pub(super) struct Offer {
    pub(super) stores: Vec<Header>,
    pub(super) limits: Limits,
    /// Empty unless the client trusts a publisher.
    pub(super) verdicts: Vec<Verdict>,
}

impl Peer {
    pub(super) fn connect(id: PeerId, settings: &Settings, outbox: &mut Outbox) -> Self {
        outbox.push(Action::Connect(id));
        let deadline = outbox.now + settings.connect_timeout;
        Self { id, state: State::Connecting { deadline }, is_late: false }
    }

    pub(super) fn reconnect(&mut self, settings: &Settings, outbox: &mut Outbox) {
        self.state = Self::connect(self.id, settings, outbox).state;
    }

    pub(super) fn offer(&self) -> Option<&Offer> {
        match &self.state {
            State::Open(offer, _) => Some(offer),
            _ => None,
        }
    }

    pub(super) fn is_connecting(&self) -> bool {
        matches!(self.state, State::Connecting { .. })
    }

    pub(super) fn is_out(&self) -> bool {
        matches!(self.state, State::Out(_))
    }

    /// Whether it is out, and has used up the tolerance of one liar.
    pub(super) fn counts_as_liar(&self) -> bool {
        matches!(self.state, State::Out(PeerError::Lied | PeerError::SharesId(_)))
    }

    pub(super) fn has_connection(&self) -> bool {
        matches!(self.state, State::Connecting { .. } | State::Open(..))
    }

    /// Ends the call, if there is one, and keeps the connection.
    pub(super) fn end_call(&mut self, outbox: &mut Outbox) {
        if let State::Open(_, download) = &mut self.state
            && download.take().is_some()
        {
            outbox.push(Action::Cancel(self.id));
        }
    }

    /// Closes a connection that has failed.
    pub(super) fn break_off(&mut self, error: PeerError, outbox: &mut Outbox) {
        let error = if self.is_connecting() { error.before_greeting() } else { error };
        if self.has_connection() {
            outbox.push(Action::Disconnect(self.id));
            self.state = State::Broken(error);
        }
    }

    /// Takes the server out of the attempt. The first reason for that stands.
    pub(super) fn exclude(&mut self, error: PeerError, outbox: &mut Outbox) {
        match error {
            _ if !self.has_connection() => {}
            // Its operator may lag behind an update for hours.
            PeerError::OtherStore(Some(_)) | PeerError::Release(_) => outbox.release(self.id),
            _ => outbox.push(Action::Disconnect(self.id)),
        }
        if !self.is_out() {
            self.state = State::Out(error);
        }
    }

    /// Takes the server out of the attempt if its connection has failed.
    pub(super) fn exclude_if_broken(&mut self) {
        if let State::Broken(error) = &self.state {
            self.state = State::Out(error.clone());
        }
    }

    /// Breaks off if the server has run out of time, and says whether it had.
    pub(super) fn check_timeouts(&mut self, settings: &Settings, outbox: &mut Outbox) -> bool {
        let error = match &self.state {
            State::Connecting { deadline } if outbox.has_reached(*deadline) => {
                PeerError::ConnectTimeout(settings.connect_timeout)
            }
            State::Open(_, Some(download)) if download.has_stalled(outbox) => {
                PeerError::Stalled(settings.idle_timeout)
            }
            _ => return false,
        };
        self.break_off(error, outbox);
        true
    }
}

/// The stores that a server lists, the newest first, if all that it says of itself is well formed.
pub fn stores_in(info: &Info) -> Result<Vec<Header>, PeerError> {
    Offer::parse(info, None).map(|offer| offer.stores)
}

impl Offer {
    /// Checks all that a server says of itself.
    pub(super) fn parse(info: &Info, trust: Option<&Trust>) -> Result<Self, PeerError> {
        let in_bounds = (1..=MAX_REPLICA_ID_BYTES).contains(&info.replica_id.len())
            && (1..=MAX_STORES).contains(&info.store_headers.len());
        let limits = info.limits.filter(|_| in_bounds);
        let limits = limits.ok_or(PeerError::Protocol("its info is malformed"))?.into();
        let stores = info.store_headers.iter().map(|bytes| Header::parse(bytes));
        let stores = stores.collect::<Result<_, _>>().map_err(PeerError::Header)?;
        let verdicts = trust.map(|trust| trust.judge(info)).transpose()?.unwrap_or_default();
        Ok(Self { stores, limits, verdicts })
    }

    /// The position of a store among the server's, 0 being the newest.
    pub(super) fn age(&self, header: &Header) -> Option<usize> {
        self.stores.iter().position(|own| own == header)
    }

    /// The error of a server that lacks the store which the client uses.
    pub(super) fn other_store(&self) -> PeerError {
        PeerError::OtherStore(self.stores.first().map(Header::digest))
    }
}
