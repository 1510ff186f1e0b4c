//! Runs a session on Tokio: its actions go to sockets and threads, and what they bring comes back
//! as events. Nothing is decided here.

use std::{
    future::poll_fn,
    path::Path,
    pin::pin,
    task::{Context, Poll},
};

use abpir_format::{Catalog, FormatError, Header};
use abpir_protocol::{
    Action, Closed, Event, FileRequest, Job, JobResult, Outline, PeerEvent, Request, Secret,
    Session,
};
use futures_util::{FutureExt, future::BoxFuture};
use tokio::time::{Instant, sleep_until};

use crate::{Client, Error, blocking, cache, machine::Machine, net::Peer};

/// A request that can go to another thread and back.
pub(crate) trait Portable: Request<Found: Send> + Send + 'static {}

impl<R: Request<Found: Send> + Send + 'static> Portable for R {}

impl Client {
    /// Agrees with the servers on a store and gets its catalog. It sends no query.
    pub(crate) async fn open_catalog(&self) -> Result<Closed, Error> {
        Driver::<FileRequest>::new(self, Outline::Catalog, None).run().await
    }

    /// Fetches the messages of `request`, spooling in `folder`.
    pub(crate) async fn retrieve<R: Portable>(
        &self,
        request: R,
        folder: &Path,
    ) -> Result<(Secret<R, Machine>, Closed), Error> {
        let secret = Secret::new(request, Machine::new(folder, self.options.progress.clone()));
        let mut driver = Driver::new(self, secret.outline(), Some(secret));
        let closed = driver.run().await?;
        Ok((driver.secret.expect("a session closes only when no job is running"), closed))
    }
}

/// Dropping it closes all connections.
struct Driver<'a, R: Portable> {
    client: &'a Client,
    started: Instant,
    session: Session,
    peers: Vec<Peer>,
    /// `None` while a job has it, or if the session needs none.
    secret: Option<Secret<R, Machine>>,
    job: Option<BoxFuture<'static, JobEnd<R>>>,
}

/// The result of a job, and the secret if the job had it.
type JobEnd<R> = (Result<JobResult, Error>, Option<Secret<R, Machine>>);

impl<'a, R: Portable> Driver<'a, R> {
    fn new(client: &'a Client, outline: Outline, secret: Option<Secret<R, Machine>>) -> Self {
        Self {
            client,
            started: Instant::now(),
            session: Session::new(client.settings.clone(), outline),
            peers: client.targets.iter().cloned().map(Peer::new).collect(),
            secret,
            job: None,
        }
    }

    async fn run(&mut self) -> Result<Closed, Error> {
        let mut timer = pin!(sleep_until(self.started));
        loop {
            self.session.advance(self.started.elapsed());
            while let Some(action) = self.session.next_action() {
                self.carry_out(action);
            }
            if let Some(closed) = self.session.take_closed() {
                return Ok(closed);
            }

            let wake_at = self.session.wake_at().map(|time| self.started + time);
            if let Some(time) = wake_at.filter(|&time| time != timer.deadline()) {
                timer.as_mut().reset(time);
            }
            tokio::select! {
                biased;
                handled = poll_fn(|cx| self.poll_events(cx)) => handled?,
                () = &mut timer, if wake_at.is_some() => {}
            }
            self.report_movement();
            // A flood of tiny chunks is always ready, and must not starve other tasks.
            tokio::task::consume_budget().await;
        }
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Connect(id) => self.peers[id].connect(self.client.settings.connect_timeout),
            Action::GetInfo(id) => self.peers[id].get_info(),
            Action::GetCatalog(id, request) => self.peers[id].get_catalog(request),
            Action::Answer(id, upload) => self.peers[id].answer(upload),
            Action::Read(id) => self.peers[id].read(),
            Action::Cancel(id) => self.peers[id].cancel(),
            Action::Disconnect(id) => self.peers[id].disconnect(),
            Action::Run(job) => {
                let (cache, mut secret) = (self.client.options.cache.clone(), self.secret.take());
                let work = move || (run_job(job, cache.as_deref(), secret.as_mut()), secret);
                self.job = Some(blocking(work).boxed());
            }
        }
    }

    /// Ready when the session has been told of something. Every peer has one turn.
    fn poll_events(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        let mut progress = Poll::Pending;
        if let Some(Poll::Ready((result, secret))) = self.job.as_mut().map(|job| job.poll_unpin(cx))
        {
            (self.job, self.secret) = (None, secret);
            self.session.handle(Event::Done(result?));
            progress = Poll::Ready(Ok(()));
        }
        for (id, peer) in self.peers.iter_mut().enumerate() {
            if let Poll::Ready(event) = peer.poll_event(cx) {
                self.session.handle(Event::Peer(id, event));
                progress = Poll::Ready(Ok(()));
            }
        }
        progress
    }

    /// Tells the session which connections are alive though no whole chunk has passed on them.
    fn report_movement(&mut self) {
        for (id, peer) in self.peers.iter().enumerate() {
            if let Some(time) = peer.last_moved() {
                self.session.handle(Event::Peer(id, PeerEvent::Moved(time - self.started)));
            }
        }
    }
}

fn run_job<R: Request>(
    job: Job,
    cache: Option<&Path>,
    secret: Option<&mut Secret<R, Machine>>,
) -> Result<JobResult, Error> {
    Ok(match job {
        Job::LoadCatalog(header) => {
            JobResult::Loaded(cache.and_then(|folder| cache::load(folder, header)))
        }
        Job::ParseCatalog(header, bytes) => JobResult::Parsed(parse_and_keep(header, bytes, cache)),
        Job::Judge(judge) => JobResult::Judged(judge.rule()),
        Job::Secret(task) => {
            JobResult::Secret(secret.expect("a session for the catalog has no task").run(task)?)
        }
    })
}

fn parse_and_keep(
    header: Header,
    bytes: Vec<u8>,
    cache: Option<&Path>,
) -> Result<Catalog, FormatError> {
    let catalog = Catalog::parse(header, bytes)?;
    // A cache that cannot be written costs a download next time, and nothing else.
    let _ = cache.map(|folder| cache::store(folder, &catalog));
    Ok(catalog)
}
