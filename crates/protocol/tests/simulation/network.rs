//! A driver on virtual time, which writes down all that the servers can see.

use std::{collections::HashMap, ops::Range, sync::Arc, time::Duration};

use abpir_format::{Catalog, Digest, Header};
use abpir_proto::v1::QueryHeader;
use abpir_protocol::{
    Action, Closed, Event, FetchError, Host, Job, JobResult, Outline, PeerEvent, PeerId, Request,
    Secret, Session, Time, Upload,
};

use crate::{
    script::{Move, Player, Script},
    server::{self, Stream},
    world::World,
};

/// The time of one step on a link, and of one job.
const TICK: Duration = Duration::from_millis(1);

/// All that a server sees, but for the secret bits of a query.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Seen {
    Connection,
    GetInfo,
    GetCatalog(Vec<u8>),
    Answer { header: QueryHeader, chunk_sizes: Vec<usize> },
    Read,
    Cancel,
    HangUp,
}

/// What happened in one session.
#[derive(Default)]
pub(crate) struct Trace {
    pub(crate) seen: Vec<(Time, PeerId, Seen)>,
    pub(crate) player: Player,
    /// The stores that each server listed, each time that the client heard it.
    pub(crate) listings: Vec<(PeerId, Vec<Digest>)>,
    /// For each query sent: the job that built it, its server and its secret bits.
    pub(crate) queries: Vec<(usize, PeerId, Vec<u8>)>,
}

/// A spool in memory, and randomness that differs from run to run.
pub(crate) struct Memory {
    pub(crate) seed: [u8; 32],
    pub(crate) spool: Vec<u8>,
}

pub(crate) struct Network<'a, R: Request> {
    world: &'a World,
    secret: &'a mut Secret<R, Memory>,
    /// How long it takes to find the wanted messages, which goes by the secret.
    selection_time: Duration,
    now: Time,
    links: Vec<Link>,
    job: Option<(Time, JobResult)>,
    /// How many secret tasks there have been, and how many when the last catalog was looked for.
    tasks: usize,
    tasks_before_attempt: usize,
    cache: HashMap<Digest, Vec<u8>>,
    trace: Trace,
}

#[derive(Default)]
struct Link {
    is_open: bool,
    stream: Option<Stream>,
    arriving: Option<(Time, PeerEvent)>,
    /// Whether the client waits for an event, which may never come.
    is_awaited: bool,
}

impl<'a, R: Request> Network<'a, R> {
    pub(crate) fn new(
        world: &'a World,
        script: &Script,
        secret: &'a mut Secret<R, Memory>,
        selection_time: Duration,
    ) -> Self {
        let cached = [world.old, world.new].into_iter().filter(|_| world.has_cache);
        Self {
            world,
            secret,
            selection_time,
            now: Time::ZERO,
            links: world.servers.iter().map(|_| Link::default()).collect(),
            job: None,
            tasks: 0,
            tasks_before_attempt: 0,
            cache: cached.map(|s| (s.digest, s.store.catalog().as_bytes().to_vec())).collect(),
            trace: Trace { player: Player::new(script), ..Trace::default() },
        }
    }

    pub(crate) fn run(mut self, outline: Outline) -> (Closed, Trace) {
        let mut session = Session::new(Arc::new(self.world.settings.clone()), outline);
        loop {
            session.advance(self.now);
            while let Some(action) = session.next_action() {
                self.carry_out(action);
            }
            if let Some(closed) = session.take_closed() {
                assert!(self.links.iter().all(|link| !link.is_open), "a connection is left open");
                return (closed, self.trace);
            }
            let arrivals = self.links.iter().filter_map(|link| Some(link.arriving.as_ref()?.0));
            let times = arrivals.chain(self.job.as_ref().map(|job| job.0)).chain(session.wake_at());
            self.now = times.min().expect("the session waits for nothing");
            assert!(self.now < Duration::from_secs(3600), "the session does not end");
            self.deliver(&mut session);
        }
    }

    fn deliver(&mut self, session: &mut Session) {
        if let Some((_, result)) = self.job.take_if(|job| job.0 <= self.now) {
            session.handle(Event::Done(result));
        }
        for (id, link) in self.links.iter_mut().enumerate() {
            let Some((_, event)) = link.arriving.take_if(|due| due.0 <= self.now) else { continue };
            if let PeerEvent::Info(info) = &event {
                let headers = info.store_headers.iter().map(|bytes| Header::parse(bytes).unwrap());
                self.trace.listings.push((id, headers.map(|header| header.digest()).collect()));
            }
            link.is_awaited = false;
            session.handle(Event::Peer(id, event));
        }
    }

    fn carry_out(&mut self, action: Action) {
        let (id, seen) = match action {
            Action::Connect(id) => {
                assert!(!std::mem::replace(&mut self.links[id].is_open, true));
                self.start(
                    id,
                    Box::new([(Duration::ZERO, PeerEvent::Connected(None))].into_iter()),
                );
                (id, Seen::Connection)
            }
            Action::GetInfo(id) => {
                let greeting = self.next_move(id);
                self.start(id, self.world.servers[id].greet(greeting, self.now, self.world));
                (id, Seen::GetInfo)
            }
            Action::GetCatalog(id, request) => {
                let (reply, server) = (self.next_move(id), &self.world.servers[id]);
                let stream =
                    server.reply(reply, &request.digest, (self.now, self.world), |packed| {
                        packed.store.catalog().as_bytes().to_vec()
                    });
                self.start(id, stream);
                (id, Seen::GetCatalog(request.digest.to_vec()))
            }
            Action::Answer(id, upload) => (id, self.answer(id, upload)),
            Action::Read(id) => {
                self.read(id);
                (id, Seen::Read)
            }
            Action::Cancel(id) => {
                self.links[id] = Link { is_open: true, ..Link::default() };
                (id, Seen::Cancel)
            }
            Action::Disconnect(id) => {
                self.links[id] = Link::default();
                (id, Seen::HangUp)
            }
            Action::Run(job) => return self.run_job(job),
        };
        self.trace.seen.push((self.now, id, seen));
    }

    fn answer(&mut self, id: PeerId, upload: Upload) -> Seen {
        let chunks: Vec<_> = upload.chunks().collect();
        let header = chunks[0].header.clone().unwrap();
        let query: Vec<u8> = chunks.iter().flat_map(|chunk| chunk.data.to_vec()).collect();
        self.trace.queries.push((self.tasks_before_attempt, id, query.clone()));

        let (reply, server) = (self.next_move(id), &self.world.servers[id]);
        let honest = |packed: &_| server::answer(packed, &header, query);
        self.start(id, server.reply(reply, &header.digest, (self.now, self.world), honest));
        Seen::Answer { header, chunk_sizes: chunks.iter().map(|chunk| chunk.data.len()).collect() }
    }

    fn next_move<M: Move>(&mut self, id: PeerId) -> M {
        if self.world.servers[id].is_hostile { self.trace.player.next() } else { M::ALL[0] }
    }

    fn start(&mut self, id: PeerId, stream: Stream) {
        self.links[id].stream = Some(stream);
        self.read(id);
    }

    fn read(&mut self, id: PeerId) {
        let link = &mut self.links[id];
        assert!(link.is_open && !link.is_awaited, "an action on a closed or busy connection");
        let next = link.stream.as_mut().unwrap().next();
        link.arriving = next.map(|(delay, event)| (self.now + TICK + delay, event));
        link.is_awaited = true;
    }

    fn run_job(&mut self, job: Job) {
        let mut time = TICK;
        let result = match job {
            Job::LoadCatalog(header) => {
                self.tasks_before_attempt = self.tasks;
                let bytes = self.cache.get(&header.digest()).cloned();
                JobResult::Loaded(bytes.map(|bytes| Catalog::parse(header, bytes).unwrap()))
            }
            Job::ParseCatalog(header, bytes) => JobResult::Parsed(Catalog::parse(header, bytes)),
            Job::Judge(judge) => JobResult::Judged(judge.rule()),
            Job::Secret(task) => {
                if self.tasks == self.tasks_before_attempt {
                    time = self.selection_time;
                }
                self.tasks += 1;
                JobResult::Secret(self.secret.run(task).unwrap())
            }
        };
        assert!(self.job.replace((self.now + time, result)).is_none(), "two jobs at once");
    }
}

impl Host for Memory {
    type Error = FetchError;

    fn random_seed(&mut self) -> Result<[u8; 32], FetchError> {
        self.seed = blake3::hash(&self.seed).into();
        Ok(self.seed)
    }

    fn new_spool(&mut self, slots: usize, message_size: u64) -> Result<(), FetchError> {
        self.spool = vec![0; slots * message_size as usize];
        Ok(())
    }

    fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), FetchError> {
        self.spool[at as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<u8>, FetchError> {
        Ok(self.spool[range.start as usize..range.end as usize].to_vec())
    }
}
