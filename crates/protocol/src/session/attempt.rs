//! One attempt at a fetch, from connecting to the last answer. Each phase gives way to the next.

use std::{
    sync::Arc,
    task::{Poll, ready},
};

use abpir_format::Catalog;
use abpir_planner::Plan;

use super::{
    agreement::{Agreement, Greeting},
    catalog::CatalogSearch,
    event::{Job, JobResult, Time},
    history::History,
    outbox::Outbox,
    outline::Outline,
    peers::Peers,
    planning,
    task::{ChosenStore, Outcome, Reply, Step, Task},
    transfer::Transfer,
};
use crate::{error::FetchError, settings::Settings};

pub(super) struct Attempt {
    pub(super) peers: Peers,
    outline: Outline,
    phase: Phase,
}

enum Phase {
    Greeting(Greeting),
    Catalog(Agreement, CatalogSearch),
    /// The wanted messages are being found. Nothing happens before `until`, however soon that is done.
    Selecting {
        store: ChosenStore,
        demand: usize,
        until: Time,
    },
    Transfer(ChosenStore, Transfer),
}

/// How an attempt ends if the servers do their part.
pub(super) struct Success {
    pub(super) store: ChosenStore,
    /// The plan and the task that decodes its last stripe; `None` if no query was sent.
    pub(super) transfer: Option<(Arc<Plan>, Task)>,
}

impl Attempt {
    pub(super) fn start(
        settings: Arc<Settings>,
        outline: Outline,
        history: &mut History,
        outbox: &mut Outbox,
    ) -> Self {
        let peers =
            Peers::connect(settings, history.may_recall(), history.trust_at(outbox.now), outbox);
        Self { peers, outline, phase: Phase::Greeting(Greeting::default()) }
    }

    /// Goes on as far as what has happened allows.
    pub(super) fn advance(
        &mut self,
        history: &mut History,
        outbox: &mut Outbox,
    ) -> Poll<Result<Success, FetchError>> {
        loop {
            let progress = self.advance_phases(history, outbox);
            if progress.is_ready() || !self.check_timeouts(outbox) {
                return progress;
            }
        }
    }

    /// When to make another attempt after this one failed with `error`, if at all.
    pub(super) fn retry_time(
        &self,
        error: &FetchError,
        history: &mut History,
        now: Time,
    ) -> Option<Time> {
        let settings = &self.peers.settings;
        match self.phase {
            Phase::Greeting(_) | Phase::Catalog(..) => {
                history.after_failed_opening(error, settings, now)
            }
            Phase::Selecting { .. } => None,
            Phase::Transfer(..) => history.after_failed_transfer(error, settings, now),
        }
    }

    fn advance_phases(
        &mut self,
        history: &mut History,
        outbox: &mut Outbox,
    ) -> Poll<Result<Success, FetchError>> {
        self.peers.check_distinct()?;
        loop {
            let peers = &mut self.peers;
            self.phase = match &mut self.phase {
                Phase::Greeting(greeting) => {
                    let agreement = ready!(greeting.advance(peers, outbox))?;
                    // Before any work on the secret, so what is remembered cannot go by it (rule 12).
                    let newly_used = history.note_use(agreement.mark);
                    let search = CatalogSearch::start(agreement.header, newly_used, outbox);
                    Phase::Catalog(agreement, search)
                }
                Phase::Catalog(agreement, search) => {
                    let catalog = ready!(search.advance(peers, &mut history.traffic, outbox))?;
                    let (agreement, settings) = (*agreement, &peers.settings);
                    let store = history.choose(catalog, &agreement, settings);
                    if self.outline == Outline::Catalog {
                        return Poll::Ready(Ok(Success { store, transfer: None }));
                    }
                    self.start_selection(store, &agreement, history, outbox)?
                }
                Phase::Selecting { store, demand, until } => {
                    let store = store.clone();
                    let selected = await_selection(&store.catalog, *demand, *until, outbox);
                    let Some(demand) = ready!(selected) else {
                        return Poll::Ready(Ok(Success { store, transfer: None }));
                    };
                    let header = *store.catalog.header();
                    let plan =
                        planning::plan(&header, demand, history.held.unwrap_or(0), peers, outbox)?;
                    Phase::Transfer(store, Transfer::new(plan, header, peers))
                }
                Phase::Transfer(store, transfer) => {
                    let traffic = &mut history.traffic;
                    let decode_last = ready!(transfer.advance(peers, traffic, outbox))?;
                    let transfer = Some((transfer.plan.clone(), decode_last));
                    return Poll::Ready(Ok(Success { store: store.clone(), transfer }));
                }
            };
        }
    }

    fn start_selection(
        &self,
        store: ChosenStore,
        agreement: &Agreement,
        history: &History,
        outbox: &mut Outbox,
    ) -> Result<Phase, FetchError> {
        let demand = self.outline.demand(&store.catalog)?;
        let permits = history.permits(self.outline, &store, agreement, &self.peers.settings);
        let time = self.outline.selection_time(&store.catalog, demand);
        let time = time.saturating_mul(self.peers.settings.slowness);
        let step = Step::Select { store: store.clone(), demand, permits, time };
        outbox.start_job(Job::Secret(Task(step)));
        Ok(Phase::Selecting { store, demand, until: outbox.now + time })
    }

    /// Breaks off with the servers that have run out of time, and says whether there were any.
    fn check_timeouts(&mut self, outbox: &mut Outbox) -> bool {
        let mut any = false;
        for peer in &mut self.peers.all {
            any |= peer.check_timeouts(&self.peers.settings, outbox);
        }
        any
    }
}

/// The demand to plan for, or `None` if the secret half gives up.
fn await_selection(
    catalog: &Catalog,
    demand: usize,
    until: Time,
    outbox: &mut Outbox,
) -> Poll<Option<usize>> {
    if !outbox.has_reached(until) || outbox.job_is_running() {
        return Poll::Pending;
    }
    Poll::Ready(match outbox.take_job_result() {
        Some(JobResult::Secret(Reply(Outcome::GiveUp(_)))) => None,
        Some(JobResult::Secret(Reply(Outcome::Reveal(_, revealed)))) => {
            Some(revealed.min(catalog.header().messages()))
        }
        _ => Some(demand),
    })
}
