//! Servers in memory. They answer with the code of real ones, then tamper as their moves say.

use std::time::Duration;

use abpir_planner::Limits;
use abpir_proto::v1::{Info, QueryHeader};
use abpir_protocol::{PeerError, PeerEvent, Time};
use abpir_scheme::{Query, answerer};
use abpir_server::Admitted;
use bytes::Bytes;

use crate::{
    releases::statement,
    script::{Greeting, Reply},
    stores::{FORGED, Packed},
    world::World,
};

/// Longer than the client waits for a server that it can do without.
pub(crate) const SLOW: Duration = Duration::from_millis(400);
const HEARTBEAT: Duration = Duration::from_millis(500);

const INVALID_ARGUMENT: i32 = 3;
const FAILED_PRECONDITION: i32 = 9;
const UNAVAILABLE: i32 = 14;

/// What a server sends, each piece with the time that it takes. When it runs out it is silent.
pub(crate) type Stream = Box<dyn Iterator<Item = (Duration, PeerEvent)>>;

#[derive(Clone)]
pub(crate) struct Server {
    pub(crate) is_hostile: bool,
    /// Its replica id. Two addresses with the same one lead to one server.
    pub(crate) id: String,
    /// The stores that it holds, the newest first.
    pub(crate) stores: Vec<&'static Packed>,
    /// From this time on it holds only the newest store of the world.
    pub(crate) updates_at: Option<Time>,
    pub(crate) greeting_delay: Duration,
    pub(crate) answer_delay: Duration,
}

impl Server {
    pub(crate) fn stores_at(&self, now: Time, world: &World) -> Vec<&'static Packed> {
        match self.updates_at {
            Some(time) if now >= time => vec![world.new],
            _ => self.stores.clone(),
        }
    }

    /// Its reply to `GetInfo`.
    pub(crate) fn greet(&self, greeting: Greeting, now: Time, world: &World) -> Stream {
        let (mut stores, mut replica_id) = (self.stores_at(now, world), self.id.clone());
        let (mut limits, mut delay) = (Limits::default(), self.greeting_delay);
        match greeting {
            Greeting::Honest | Greeting::OmitsStatements | Greeting::SendsExpired => {}
            Greeting::ListsOld | Greeting::ShowsRevert => stores = vec![world.old],
            Greeting::ListsNew => stores = vec![world.new],
            Greeting::ListsOldFirst => stores = vec![world.old, world.new],
            Greeting::ListsForgedFirst => stores.insert(0, &FORGED),
            Greeting::ListsForged => stores = vec![&FORGED],
            Greeting::TightLimits => limits = tight_limits(world),
            Greeting::NoLimitFits => limits.answer_bytes = 0,
            Greeting::CopiesId => replica_id.clone_from(&world.servers.last().unwrap().id),
            Greeting::CopiesOtherId => {
                replica_id.clone_from(&world.servers[world.servers.len().saturating_sub(2)].id)
            }
            Greeting::ChangesId => replica_id = format!("{} at {now:?}", self.id),
            Greeting::Malformed => stores.clear(),
            Greeting::Refuses => return Box::new([status(UNAVAILABLE)].into_iter()),
            Greeting::Slow => delay = SLOW,
            Greeting::Hangs => return Box::new([].into_iter()),
        }
        let store_headers = stores.iter().map(|s| s.store.header().to_bytes().into()).collect();
        let releases = stores.iter().filter_map(|s| statement(s, greeting, world)).collect();
        let limits = Some(limits.into());
        let info = Info { replica_id, store_headers, limits, releases, ..Info::default() };
        Box::new([(delay, PeerEvent::Info(info))].into_iter())
    }

    /// Its reply to a call about the store with `digest`, of which `honest` gives the true bytes.
    pub(crate) fn reply(
        &self,
        reply: Reply,
        digest: &[u8],
        (now, world): (Time, &World),
        honest: impl FnOnce(&Packed) -> Vec<u8>,
    ) -> Stream {
        let holds = self.stores_at(now, world).iter().any(|s| s.digest.as_bytes() == digest);
        match holds || self.is_hostile {
            true => tamper(honest(Packed::with_digest(digest)), reply, self.answer_delay),
            false => Box::new([status(FAILED_PRECONDITION)].into_iter()),
        }
    }
}

/// A stripe holds a third of a message, and an answer two messages.
fn tight_limits(world: &World) -> Limits {
    let size = world.new.store.header().message_size().max(world.old.store.header().message_size());
    Limits { stripe_bytes: size / 3, answer_bytes: 2 * size, ..Limits::default() }
}

/// The whole answer to a query, which must be valid.
pub(crate) fn answer(packed: &Packed, header: &QueryHeader, query: Vec<u8>) -> Vec<u8> {
    let (messages, size) = (packed.store.header().messages(), packed.store.header().message_size());
    let admitted = Admitted::new(header, messages, size, &Limits::default()).unwrap();
    let answerer = answerer(&admitted.shape, messages, Query(query)).unwrap();
    let mut whole = Vec::new();
    for stripe in admitted.stripes.starting_at(admitted.first_stripe) {
        assert_eq!(answerer.parts(stripe), 1);
        let mut bytes = vec![0; admitted.footprint.stripe_bytes(stripe.block_size)];
        answerer.answer(packed, stripe, 0, &mut bytes);
        whole.extend(bytes);
    }
    whole
}

fn tamper(mut bytes: Vec<u8>, reply: Reply, mut delay: Duration) -> Stream {
    let (len, mut end) = (bytes.len(), Some((Duration::ZERO, PeerEvent::End)));
    match reply {
        Reply::Honest => {}
        Reply::DeniesStore => (bytes, end) = (Vec::new(), Some(status(FAILED_PRECONDITION))),
        Reply::Refuses => (bytes, end) = (Vec::new(), Some(status(INVALID_ARGUMENT))),
        Reply::DropsHalfway => (bytes, end) = (bytes[..len / 2].into(), Some(status(UNAVAILABLE))),
        Reply::StallsHalfway => (bytes, end) = (bytes[..len / 2].into(), None),
        Reply::SendsOnlyHeartbeats => {
            return Box::new(std::iter::repeat_with(|| (HEARTBEAT, PeerEvent::Data(Bytes::new()))));
        }
        Reply::CorruptsFirstByte => bytes[0] ^= 1,
        Reply::CorruptsLastByte => bytes[len - 1] ^= 1,
        Reply::CorruptsThenRefuses => {
            bytes[0] ^= 1;
            bytes.truncate(len / 2);
            end = Some((SLOW, status(INVALID_ARGUMENT).1));
        }
        Reply::EndsEarly => bytes.truncate(len - 1),
        Reply::SendsTooMuch => bytes.push(0),
        Reply::Slow => delay = SLOW,
    }
    // A heartbeat, then three pieces that end at no stripe's end.
    let mut events = vec![(delay, PeerEvent::Data(Bytes::new()))];
    let pieces = bytes.chunks(len / 3 + 2).map(Bytes::copy_from_slice);
    events.extend(pieces.map(|piece| (Duration::ZERO, PeerEvent::Data(piece))).chain(end));
    Box::new(events.into_iter())
}

fn status(code: i32) -> (Duration, PeerEvent) {
    (Duration::ZERO, PeerEvent::Failed(PeerError::from_status(code, String::new())))
}
