//! The half of a client that knows what is wanted. It decides nothing that goes to the network.

mod deferred;
mod fetch;
mod files;
mod glob;
mod held;
mod host;
mod keys;
mod obstacles;
mod path;
mod record;
mod request;
mod resolve;
mod results;
mod retrieval;
mod search;

use std::{fmt, sync::Arc};

use self::{deferred::Deferred, retrieval::Retrieval};
pub use self::{
    fetch::Fetch,
    files::FileRequest,
    held::{Difference, Holdings, LocalFiles, Mirror, Stamp, SyncRequest},
    host::{Host, Slots, Spooled},
    keys::KeyRequest,
    obstacles::Obstacles,
    record::Record,
    request::Request,
    results::{Item, Listing, Lookup, Summary, listing},
};
use crate::{
    report::Report,
    session::{
        Closed, Outline, Reply, Task,
        task::{ChosenStore, Outcome, Permits, Step},
    },
};

/// A request while it is being fetched.
pub struct Secret<R: Request, H: Host> {
    request: R,
    host: H,
    holdings: Option<Arc<Holdings>>,
    /// What the latest store has of the request; `None` if it cannot meet it.
    found: Deferred<Option<R::Found>>,
    retrieval: Option<Retrieval<H::Error>>,
}

/// A request whose messages have arrived and are right.
struct Retrieved<R: Request, H> {
    request: R,
    found: R::Found,
    store: ChosenStore,
    spooled: Spooled<H>,
    report: Report,
}

impl<R: Request, H: Host> Secret<R, H> {
    /// Prepares to fetch `request`.
    pub fn new(request: R, host: H) -> Self {
        Self { request, host, holdings: None, found: Deferred::new(None), retrieval: None }
    }

    /// Lets it use `holdings`. Its session must [continue](crate::Session::continue_from) the one in
    /// whose store they were counted.
    #[must_use]
    pub fn holding(self, holdings: Arc<Holdings>) -> Self {
        Self { holdings: Some(holdings), ..self }
    }

    /// What to tell the session.
    pub fn outline(&self) -> Outline {
        self.request.outline()
    }

    /// The host that it was given.
    pub fn host(&self) -> &H {
        &self.host
    }

    /// Carries out a task of the session. An error does not depend on what is wanted, and the
    /// driver may hang up on it at once.
    pub fn run(&mut self, Task(step): Task) -> Result<Reply, H::Error> {
        let outcome = match (step, &mut self.retrieval) {
            (Step::Select { store, demand, permits, .. }, _) => {
                self.select(&store, demand, permits)
            }
            (Step::Queries { plan, batch }, Some(retrieval)) => {
                Outcome::Queries(retrieval.build_queries(&plan, &batch, &mut self.host)?)
            }
            (Step::Decode { stripe, answers }, Some(retrieval)) => {
                retrieval.decode(stripe, &answers, &mut self.host);
                Outcome::Done
            }
            (_, None) => unreachable!("a session selects before it asks for anything else"),
        };
        Ok(Reply(outcome))
    }

    /// Settles the messages of an attempt. If the request cannot be met they are all covers.
    fn select(&mut self, store: &ChosenStore, demand: usize, permits: Permits) -> Outcome {
        let (found, needed) = self.request.locate(store).unzip();
        let needed = needed.unwrap_or_default();
        let (demand, outcome) = match (permits, self.outline()) {
            (Permits { give_up: Some(permit), .. }, _) if found.is_none() => {
                (0, Outcome::GiveUp(permit))
            }
            (Permits { reveal: Some(permit), .. }, Outline::Files { count, .. }) => {
                let revealed = needed.revealed_demand(count).min(store.catalog.header().messages());
                (revealed, Outcome::Reveal(permit, revealed))
            }
            _ => (demand, Outcome::Done),
        };
        self.found = Deferred::new(found);
        self.retrieval = Some(Retrieval::new(
            store.catalog.clone(),
            needed.with_cover(demand),
            self.holdings.clone(),
        ));
        outcome
    }

    /// The one way to a result, and to any error that depends on what is wanted.
    fn open(self, closed: Closed) -> Result<Retrieved<R, H>, H::Error> {
        let Self { request, host, found, retrieval, .. } = self;
        let found = found.open(&closed);
        let retrieval = retrieval.filter(|_| closed.is_success());
        let spooled = retrieval.map(|retrieval| retrieval.verify(host, &closed));
        let ending = closed.into_ending().map_err(|error| request.blame(error))?;

        let unmet = || request.explain(&ending.store);
        let (report, spooled) = ending.report().zip(spooled).ok_or_else(unmet)?;
        let (spooled, found) = (spooled?, found.ok_or_else(unmet)?);
        Ok(Retrieved { request, found, store: ending.store, spooled, report })
    }
}

impl<H: Host> Secret<FileRequest, H> {
    /// The files, and the spool that they lie in.
    pub fn into_files(self, closed: Closed) -> Result<(Summary, Spooled<H>), H::Error> {
        let Retrieved { request, found, store, spooled, report } = self.open(closed)?;
        Ok((request.summary(&found, &store, report)?, spooled))
    }
}

impl<H: Host> Secret<KeyRequest, H> {
    /// The records.
    pub fn into_records(self, closed: Closed) -> Result<Lookup, H::Error> {
        let Retrieved { request, store, spooled, report, .. } = self.open(closed)?;
        request.search(&store, &spooled, report)
    }
}

impl<H: Host> Secret<SyncRequest, H> {
    /// The messages that the folder lacked, and their cost.
    pub fn into_messages(self, closed: Closed) -> Result<(Report, Spooled<H>), H::Error> {
        let Retrieved { spooled, report, .. } = self.open(closed)?;
        Ok((report, spooled))
    }
}

impl<R: Request, H: Host> fmt::Debug for Secret<R, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Secret").finish_non_exhaustive()
    }
}
