//! A driver on virtual time, which writes down all that the servers can see.

use std::{collections::HashMap, mem, ops::Range, sync::Arc, time::Duration};

use abpir_format::{Catalog, Digest, Header, Mark};
use abpir_proto::v1::{Info, QueryHeader};
use abpir_protocol::{
    Action, Closed, Connections, Event, FetchError, Host, Job, JobResult, KeyRequest, Opened,
    Outline, PeerEvent, PeerId, Reply, Request, Secret, Sequel, Session, Task, Time, Trust, Upload,
};

use crate::{
    script::{Greeting, Move, Player, Script},
    server::{self, Stream},
    stores::Packed,
    wants::{Flags, ids},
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
    Answer {
        header: QueryHeader,
        chunk_sizes: Vec<usize>,
    },
    Read,
    Cancel,
    HangUp,
    /// No server sees this at once, but any can find it out later.
    Remembered(Mark),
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

impl Trace {
    pub(crate) fn remembered(&self) -> impl Iterator<Item = Mark> {
        self.seen.iter().filter_map(|seen| match seen.2 {
            Seen::Remembered(mark) => Some(mark),
            _ => None,
        })
    }
}

/// A spool in memory, and randomness that differs from run to run.
pub(crate) struct Memory {
    pub(crate) seed: [u8; 32],
    pub(crate) spool: Vec<u8>,
}

/// The secret half of a session.
type RunTask<'a> = &'a mut dyn FnMut(Task) -> Reply;

pub(crate) struct Network<'a> {
    world: &'a World,
    /// How long it takes to find the wanted messages, and to make a result of them. That goes by
    /// the secret.
    secret_time: Duration,
    follows_script: bool,
    /// Set for the second session of a fetch with side information.
    sequel: Option<Sequel>,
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
    /// Whether a session is using it.
    is_held: bool,
    last_info: Option<Info>,
    stream: Option<Stream>,
    arriving: Option<(Time, PeerEvent)>,
    /// Whether the client waits for an event, which may never come.
    is_awaited: bool,
}

impl<'a> Network<'a> {
    pub(crate) fn new(world: &'a World, script: &Script, secret_time: Duration) -> Self {
        let cached = [world.old, world.new].into_iter().filter(|_| world.has_cache);
        Self {
            world,
            secret_time,
            follows_script: true,
            sequel: None,
            now: Time::ZERO,
            links: world.servers.iter().map(|_| Link::default()).collect(),
            job: None,
            tasks: 0,
            tasks_before_attempt: 0,
            cache: cached.map(|s| (s.digest, s.store.catalog().as_bytes().to_vec())).collect(),
            trace: Trace { player: Player::new(script), ..Trace::default() },
        }
    }

    /// On shared connections another fetch follows at once, so the trace has what the client does next.
    pub(crate) fn run<R: Request>(
        mut self,
        outline: Outline,
        secret: &mut Secret<R, Memory>,
    ) -> (Closed, Trace) {
        if self.world.connections == Connections::Kept {
            self.connect_beforehand();
        }
        let closed = self.run_session(outline, secret);
        if matches!(self.world.connections, Connections::Kept | Connections::Pooled) {
            self.now += closed.quiet_time().max(self.secret_time);
            self.fetch_again(outline);
        } else {
            assert!(self.links.iter().all(|link| !link.is_open), "a connection is left open");
        }
        (closed, self.trace)
    }

    /// The first session of a fetch with side information, and the pause after it.
    pub(crate) fn open(&mut self) -> Result<Opened, FetchError> {
        let host = Memory { seed: [0; 32], spool: Vec::new() };
        let mut unused = Secret::new(ids("").file_request(Flags::default()), host);
        let opened = Opened::new(self.run_session(Outline::Catalog, &mut unused))?;
        assert!(self.links.iter().all(|link| !link.is_open), "a connection is left open");
        self.now += opened.pause(self.secret_time);
        let store = Packed::with_digest(opened.listing().digest().as_bytes());
        self.cache.insert(store.digest, store.store.catalog().as_bytes().to_vec());
        Ok(opened)
    }

    pub(crate) fn continuing(self, sequel: Sequel) -> Self {
        Self { sequel: Some(sequel), ..self }
    }

    pub(crate) fn into_trace(self) -> Trace {
        self.trace
    }

    /// What the servers said then is out of date if they have been updated since.
    fn connect_beforehand(&mut self) {
        for (link, server) in self.links.iter_mut().zip(&self.world.servers) {
            let Some((_, PeerEvent::Info(info))) =
                server.greet(Greeting::Honest, self.now, self.world).next()
            else {
                panic!("an honest server says who it is")
            };
            *link = Link { is_open: true, last_info: Some(info), ..Link::default() };
        }
        self.now += Duration::from_secs(1);
    }

    /// The same request in every run, and servers that are honest by now.
    fn fetch_again(&mut self, before: Outline) {
        let (queries, host) =
            (self.trace.queries.len(), Memory { seed: [0; 32], spool: Vec::new() });
        self.follows_script = false;
        if let Outline::Records { .. } = before {
            let mut next = Secret::new(KeyRequest::new(vec!["k10".into()], None).unwrap(), host);
            self.run_session(next.outline(), &mut next);
        } else {
            let mut next = Secret::new(ids("1").file_request(Flags::default()), host);
            self.run_session(next.outline(), &mut next);
        }
        self.trace.queries.truncate(queries);
    }

    fn run_session<R: Request>(
        &mut self,
        outline: Outline,
        secret: &mut Secret<R, Memory>,
    ) -> Closed {
        let (settings, began) = (Arc::new(self.world.settings.clone()), self.now);
        let mut session = Session::new(settings, outline, self.world.connections);
        let remembered = self.trace.remembered().max();
        let trust = self.world.trust.map(|t| Trust { used: remembered.max(t.used), ..t });
        session.trust(trust);
        self.sequel.into_iter().for_each(|sequel| session.continue_from(sequel));
        loop {
            session.advance(self.now - began);
            while let Some(action) = session.next_action() {
                self.carry_out(action, &mut |task| secret.run(task).unwrap());
            }
            if let Some(closed) = session.take_closed() {
                assert!(self.links.iter().all(|link| !link.is_held), "a connection is still held");
                return closed;
            }
            let arrivals = self.links.iter().filter_map(|link| Some(link.arriving.as_ref()?.0));
            let wake_at = session.wake_at().map(|time| began + time);
            let times = arrivals.chain(self.job.as_ref().map(|job| job.0)).chain(wake_at);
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
                link.last_info = Some(info.clone());
            }
            link.is_awaited = false;
            session.handle(Event::Peer(id, event));
        }
    }

    fn carry_out(&mut self, action: Action, run_task: RunTask<'_>) {
        let (id, seen) = match action {
            Action::Connect(id) => {
                assert!(!mem::replace(&mut self.links[id].is_held, true));
                let was_open = mem::replace(&mut self.links[id].is_open, true);
                self.start(id, at_once(PeerEvent::Connected(None)));
                if was_open {
                    return;
                }
                (id, Seen::Connection)
            }
            Action::RecallInfo(id) if self.links[id].last_info.is_some() => return self.recall(id),
            Action::GetInfo(id) | Action::RecallInfo(id) => {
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
                self.links[id].end_call();
                (id, Seen::Cancel)
            }
            Action::Release(id) => {
                self.links[id].end_call();
                self.links[id].is_held = false;
                (id, Seen::Cancel)
            }
            Action::Disconnect(id) => {
                self.links[id] = Link::default();
                (id, Seen::HangUp)
            }
            Action::Run(job) => return self.run_job(job, run_task),
        };
        self.trace.seen.push((self.now, id, seen));
    }

    /// The driver asks now and then, so a hostile server has had the chance to say anything.
    fn recall(&mut self, id: PeerId) {
        let last = self.links[id].last_info.clone().filter(|_| !self.plays(id));
        let stream = last.map(|info| at_once(PeerEvent::Info(info))).unwrap_or_else(|| {
            let greeting = self.next_move(id);
            self.world.servers[id].greet(greeting, self.now, self.world)
        });
        self.start(id, stream);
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
        if self.plays(id) { self.trace.player.next(self.world.trust.is_some()) } else { M::ALL[0] }
    }

    fn plays(&self, id: PeerId) -> bool {
        self.follows_script && self.world.servers[id].is_hostile
    }

    fn start(&mut self, id: PeerId, stream: Stream) {
        self.links[id].stream = Some(stream);
        self.read(id);
    }

    fn read(&mut self, id: PeerId) {
        let link = &mut self.links[id];
        assert!(link.is_held && !link.is_awaited, "an action on a closed or busy connection");
        let next = link.stream.as_mut().unwrap().next();
        link.arriving = next.map(|(delay, event)| (self.now + TICK + delay, event));
        link.is_awaited = true;
    }

    fn run_job(&mut self, job: Job, run_task: RunTask<'_>) {
        let mut time = TICK;
        let result = match job {
            Job::LoadCatalog(header, newly_used) => {
                if let Some(mark) = newly_used {
                    self.trace.seen.push((self.now, 0, Seen::Remembered(mark)));
                }
                self.tasks_before_attempt = self.tasks;
                let bytes = self.cache.get(&header.digest()).cloned();
                JobResult::Loaded(bytes.map(|bytes| Catalog::parse(header, bytes).unwrap().into()))
            }
            Job::ParseCatalog(header, bytes) => {
                JobResult::Parsed(Catalog::parse(header, bytes).map(Arc::new))
            }
            Job::Judge(judge) => JobResult::Judged(judge.rule()),
            Job::Secret(task) => {
                if self.tasks == self.tasks_before_attempt {
                    time = self.secret_time;
                }
                self.tasks += 1;
                JobResult::Secret(run_task(task))
            }
        };
        assert!(self.job.replace((self.now + time, result)).is_none(), "two jobs at once");
    }
}

impl Link {
    fn end_call(&mut self) {
        (self.stream, self.arriving, self.is_awaited) = (None, None, false);
    }
}

fn at_once(event: PeerEvent) -> Stream {
    Box::new([(Duration::ZERO, event)].into_iter())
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
