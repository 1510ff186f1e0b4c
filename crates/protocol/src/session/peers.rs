//! All listed servers in one attempt: who they are, and how many of them may still fail.

use std::{collections::BTreeMap, net::SocketAddr, sync::Arc};

use abpir_proto::v1::Info;

use super::{
    event::{Action, PeerEvent, PeerId},
    outbox::Outbox,
    peer::{Offer, Peer, State},
    releases::Trust,
};
use crate::{
    error::FetchError,
    problem::{PeerError, Problem},
    settings::Settings,
};

pub(super) struct Peers {
    pub(super) settings: Arc<Settings>,
    pub(super) all: Vec<Peer>,
    /// As it stood when the attempt began.
    pub(super) trust: Option<Trust>,
    /// Whether what a server last said on a kept connection will do, which saves a round trip.
    may_recall: bool,
    /// Which peer first led to each socket and to each replica id. Nothing is ever removed: that
    /// server may hold the peer's query, and must not get another (rule 5).
    sockets: BTreeMap<SocketAddr, PeerId>,
    replica_ids: BTreeMap<String, PeerId>,
    /// How many pairs were dropped for sharing an id. Each holds a liar, though nobody knows which.
    impostors: usize,
    /// Two peers that may be one server, and that the attempt cannot do without.
    duplicate: Option<Duplicate>,
}

#[derive(Clone, Copy)]
enum Duplicate {
    Socket(PeerId, PeerId),
    ReplicaId(PeerId, PeerId),
}

impl Peers {
    /// Connects to all servers at once.
    pub(super) fn connect(
        settings: Arc<Settings>,
        may_recall: bool,
        trust: Option<Trust>,
        outbox: &mut Outbox,
    ) -> Self {
        let all = (0..settings.addresses.len()).map(|id| Peer::connect(id, &settings, outbox));
        Self {
            all: all.collect(),
            settings,
            trust,
            may_recall,
            sockets: BTreeMap::new(),
            replica_ids: BTreeMap::new(),
            impostors: 0,
            duplicate: None,
        }
    }

    /// Lets go of all connections. What the servers said can still be read.
    pub(super) fn hang_up(&self, outbox: &mut Outbox) {
        for peer in self.all.iter().filter(|peer| peer.has_connection()) {
            match self.duplicate {
                // The names may lead elsewhere by the time of the next call.
                Some(_) => outbox.push(Action::Disconnect(peer.id)),
                None => outbox.release(peer.id),
            }
        }
    }

    pub(super) fn handle(&mut self, id: PeerId, event: PeerEvent, outbox: &mut Outbox) {
        let peer = &mut self.all[id];
        match (event, &mut peer.state) {
            (PeerEvent::Connected(socket), State::Connecting { .. }) => {
                self.on_connected(id, socket, outbox);
            }
            (PeerEvent::Info(info), State::Connecting { .. }) => self.on_info(id, info, outbox),
            (PeerEvent::Data(data), State::Open(_, Some(download))) => download.on_data(data),
            (PeerEvent::End, State::Open(_, Some(download))) => download.on_end(),
            (PeerEvent::Moved(time), State::Open(_, Some(download))) => download.on_movement(time),
            (PeerEvent::Failed(error), _) => peer.break_off(error, outbox),
            // An event just before this one has taken the peer out, or there is no call to time.
            _ => {}
        }
    }

    fn on_connected(&mut self, id: PeerId, socket: Option<SocketAddr>, outbox: &mut Outbox) {
        match socket.map(|socket| *self.sockets.entry(socket).or_insert(id)) {
            Some(first) if first != id => self.duplicate = Some(Duplicate::Socket(first, id)),
            _ if self.may_recall => outbox.push(Action::RecallInfo(id)),
            _ => outbox.push(Action::GetInfo(id)),
        }
    }

    fn on_info(&mut self, id: PeerId, info: Info, outbox: &mut Outbox) {
        match Offer::parse(&info, self.trust.as_ref()) {
            Err(error) => self.all[id].break_off(error, outbox),
            Ok(offer) => match *self.replica_ids.entry(info.replica_id).or_insert(id) {
                first if first == id => self.all[id].state = State::Open(offer, None),
                first => self.on_shared_id(first, id, outbox),
            },
        }
    }

    /// Two peers are one server, or one of them lies. Doing without both is private either way. It
    /// takes two answers, which is just what the tolerance of one liar pays for.
    fn on_shared_id(&mut self, first: PeerId, second: PeerId, outbox: &mut Outbox) {
        if !self.all[first].counts_as_liar() {
            if self.liars_left() == 0 {
                self.duplicate = Some(Duplicate::ReplicaId(first, second));
                return;
            }
            self.impostors += 1;
        }
        // One that gave another id before goes alone, or it could take out a server with each id.
        if !self.replica_ids.values().any(|&peer| peer == second) {
            let error = PeerError::SharesId(self.address(second));
            self.all[first].exclude(error, outbox);
        }
        let error = PeerError::SharesId(self.address(first));
        self.all[second].exclude(error, outbox);
    }

    /// Takes out a server whose answer differs from those of a quorum. If no more servers may lie,
    /// the quorum proves nothing: the answers then show only that somebody lied.
    pub(super) fn convict(&mut self, id: PeerId, outbox: &mut Outbox) -> Result<(), FetchError> {
        if self.liars_left() == 0 && !self.all[id].counts_as_liar() {
            return Err(FetchError::Unverified);
        }
        self.all[id].exclude(PeerError::Lied, outbox);
        Ok(())
    }

    /// How many of the servers that are still in may lie.
    pub(super) fn liars_left(&self) -> usize {
        let convicted = self.excluded().filter(Problem::lied).count();
        usize::from(self.settings.tolerance.byzantine).saturating_sub(convicted + self.impostors)
    }

    /// How many more servers the attempt can do without; `None` if too many are out already.
    pub(super) fn spare(&self) -> Option<usize> {
        let out = self.all.iter().filter(|peer| peer.is_out()).count();
        (self.settings.spare_servers() + self.impostors).checked_sub(out)
    }

    /// What the servers that are connected have said.
    pub(super) fn offers(&self) -> impl Iterator<Item = &Offer> {
        self.all.iter().filter_map(Peer::offer)
    }

    /// All servers: first those that are connected, and last those that are out.
    pub(super) fn by_readiness(&self) -> Vec<PeerId> {
        let mut ids: Vec<PeerId> = (0..self.all.len()).collect();
        ids.sort_by_key(|&id| (self.all[id].is_out(), self.all[id].offer().is_none()));
        ids
    }

    /// Fails if two servers may be one.
    pub(super) fn check_distinct(&self) -> Result<(), FetchError> {
        match self.duplicate {
            None => Ok(()),
            Some(Duplicate::Socket(first, second)) => {
                Err(FetchError::SameServer(self.address(first), self.address(second)))
            }
            Some(Duplicate::ReplicaId(first, second)) => {
                Err(FetchError::SameId(self.address(first), self.address(second)))
            }
        }
    }

    /// Fails if more servers are out than the attempt can do without.
    pub(super) fn check_enough(&self) -> Result<(), FetchError> {
        self.spare().map(drop).ok_or_else(|| self.failure())
    }

    /// The error that the servers which are out amount to.
    pub(super) fn failure(&self) -> FetchError {
        let (outvoted, problems): (Vec<_>, Vec<_>) = self.excluded().partition(Problem::lied);
        if problems.is_empty() {
            return FetchError::Unverified;
        }
        let (listed, tolerance) = (self.all.len(), self.settings.tolerance);
        FetchError::Servers { problems, outvoted: outvoted.len(), listed, tolerance }
    }

    /// The servers that an attempt which succeeded did without.
    pub(super) fn problems(&self) -> Vec<Problem> {
        let problem = |peer: &Peer| match &peer.state {
            State::Out(error) | State::Broken(error) => Some(self.problem(peer, error)),
            _ => peer.is_late.then(|| self.problem(peer, &PeerError::Late)),
        };
        self.all.iter().filter_map(problem).collect()
    }

    fn excluded(&self) -> impl Iterator<Item = Problem> {
        self.all.iter().filter_map(|peer| match &peer.state {
            State::Out(error) => Some(self.problem(peer, error)),
            _ => None,
        })
    }

    fn problem(&self, peer: &Peer, error: &PeerError) -> Problem {
        Problem { address: self.address(peer.id), error: error.clone() }
    }

    fn address(&self, id: PeerId) -> String {
        self.settings.addresses[id].clone()
    }
}
