//! Runs a session on Tokio: its actions go to sockets and threads, and what they bring comes back
//! as events. Nothing is decided here.

use std::{
    future::poll_fn,
    path::Path,
    pin::pin,
    task::{Context, Poll},
};

use abpir_protocol::{
    Action, Closed, Connections, Event, FileRequest, Job, JobResult, Outline, PeerEvent, Request,
    Secret, Session,
};
use futures_util::{
    FutureExt,
    future::{BoxFuture, OptionFuture},
};
use tokio::time::{Instant, sleep, sleep_until};

use crate::{
    Client, Error, cache::Catalogs, ledger::Ledger, machine::Machine, net::Peer, off_thread,
    survey::SideInformation,
};

/// A request that can go to another thread and back.
pub(crate) trait Portable: Request<Found: Send> + Send + 'static {}

impl<R: Request<Found: Send> + Send + 'static> Portable for R {}

impl Client {
    /// Agrees with the servers on a store and gets its catalog.
    pub(crate) async fn run_without_query(
        &self,
        connections: Connections,
    ) -> Result<Closed, Error> {
        Driver::<FileRequest>::new(self, Outline::Catalog, connections, None).run().await
    }

    /// Fetches the messages of `request`, spooling in `folder`, and lets `finish` make the result.
    pub(crate) async fn retrieve<R: Portable, T: Send + 'static>(
        &self,
        request: R,
        side: Option<SideInformation>,
        folder: &Path,
        finish: impl FnOnce(Secret<R, Machine>, Closed) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (sequel, holdings) = side.map(|side| (side.sequel, side.holdings)).unzip();
        let secret = Secret::new(request, Machine::new(folder, self.options.progress.clone()));
        let secret = holdings.into_iter().fold(secret, Secret::holding);
        let mut driver = Driver::new(self, secret.outline(), self.connections(), Some(secret));
        sequel.into_iter().for_each(|sequel| driver.session.continue_from(sequel));
        let closed = driver.run().await?;
        let secret = driver.secret.expect("a session closes only when no job is running");

        let quiet = Some(closed.quiet_time()).filter(|time| !time.is_zero()).map(sleep);
        let result = off_thread(move || finish(secret, closed)).await;
        OptionFuture::from(quiet).await;
        result
    }
}

/// Dropping it ends all its calls, and closes the connections that are not kept.
struct Driver<'a, R: Portable> {
    client: &'a Client,
    session: Session,
    peers: Vec<Peer>,
    /// `None` while a job has it, or if the session needs none.
    secret: Option<Secret<R, Machine>>,
    job: Option<BoxFuture<'static, JobEnd<R>>>,
}

/// The result of a job, and the secret if the job had it.
type JobEnd<R> = (Result<JobResult, Error>, Option<Secret<R, Machine>>);

impl<'a, R: Portable> Driver<'a, R> {
    fn new(
        client: &'a Client,
        outline: Outline,
        connections: Connections,
        secret: Option<Secret<R, Machine>>,
    ) -> Self {
        let peer = |id: usize| {
            let keeper = client.kept.as_ref().map(|kept| kept.keepers[id].clone());
            Peer::new(client.targets[id].clone(), keeper)
        };
        Self {
            client,
            session: Session::new(client.settings.clone(), outline, connections),
            peers: (0..client.targets.len()).map(peer).collect(),
            secret,
            job: None,
        }
    }

    async fn run(&mut self) -> Result<Closed, Error> {
        let started = Instant::now();
        let _turn = self.client.take_turn().await;
        let trust = self.client.ledger.clone().map(|ledger| off_thread(move || ledger.trust()));
        self.session.trust(OptionFuture::from(trust).await.transpose()?);
        let mut timer = pin!(sleep_until(started));
        loop {
            self.session.advance(started.elapsed());
            while let Some(action) = self.session.next_action() {
                self.carry_out(action);
            }
            if let Some(closed) = self.session.take_closed() {
                return Ok(closed);
            }

            let wake_at = self.session.wake_at().map(|time| started + time);
            if let Some(time) = wake_at.filter(|&time| time != timer.deadline()) {
                timer.as_mut().reset(time);
            }
            tokio::select! {
                biased;
                handled = poll_fn(|cx| self.poll_events(cx)) => handled?,
                () = &mut timer, if wake_at.is_some() => {}
            }
            self.report_movement(started);
            // A flood of tiny chunks is always ready, and must not starve other tasks.
            tokio::task::consume_budget().await;
        }
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Connect(id) => self.peers[id].connect(self.client.settings.connect_timeout),
            Action::GetInfo(id) => self.peers[id].get_info(),
            Action::RecallInfo(id) => self.peers[id].recall_info(),
            Action::GetCatalog(id, request) => self.peers[id].get_catalog(request),
            Action::Answer(id, upload) => self.peers[id].answer(upload),
            Action::Read(id) => self.peers[id].read(),
            Action::Cancel(id) => self.peers[id].cancel(),
            Action::Disconnect(id) => self.peers[id].disconnect(),
            Action::Release(id) => self.peers[id].release(),
            Action::Run(job) => {
                let (catalogs, mut secret) = (self.client.catalogs.clone(), self.secret.take());
                let ledger = self.client.ledger.clone();
                let work =
                    move || (run_job(job, &catalogs, ledger.as_deref(), secret.as_mut()), secret);
                self.job = Some(off_thread(work).boxed());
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
    fn report_movement(&mut self, started: Instant) {
        for (id, peer) in self.peers.iter().enumerate() {
            if let Some(time) = peer.last_moved() {
                self.session.handle(Event::Peer(
                    id,
                    PeerEvent::Moved(time.saturating_duration_since(started)),
                ));
            }
        }
    }
}

fn run_job<R: Request>(
    job: Job,
    catalogs: &Catalogs,
    ledger: Option<&Ledger>,
    secret: Option<&mut Secret<R, Machine>>,
) -> Result<JobResult, Error> {
    Ok(match job {
        Job::LoadCatalog(header, newly_used) => {
            if let Some((ledger, mark)) = ledger.zip(newly_used) {
                ledger.remember(mark)?;
            }
            JobResult::Loaded(catalogs.load(header))
        }
        Job::ParseCatalog(header, bytes) => {
            JobResult::Parsed(catalogs.parse_and_keep(header, bytes))
        }
        Job::Judge(judge) => JobResult::Judged(judge.rule()),
        Job::Secret(task) => {
            JobResult::Secret(secret.expect("a session for the catalog has no task").run(task)?)
        }
    })
}
