//! The half of a client that decides what goes to the network: agreeing on a store, planning,
//! retrying and giving up. It is never given what is wanted, and imports nothing that knows it.

mod agreement;
mod answer;
mod attempt;
mod catalog;
mod closed;
mod download;
mod event;
mod gather;
mod history;
mod judge;
mod outbox;
pub(crate) mod outline;
mod peer;
mod peers;
mod planning;
mod releases;
mod sequel;
mod source;
pub(crate) mod task;
mod transfer;

use std::{
    mem,
    ops::ControlFlow::{self, Break, Continue},
    sync::Arc,
    task::Poll,
};

use abpir_planner::Plan;

use self::{
    attempt::{Attempt, Success},
    closed::Ending,
    history::History,
    outbox::Outbox,
};
pub use self::{
    closed::Closed,
    event::{Action, Connections, Event, Job, JobResult, PeerEvent, PeerId, Time, Upload},
    judge::{Judge, Ruling},
    outline::Outline,
    peer::stores_in,
    releases::Trust,
    sequel::{Opened, Sequel},
    task::{Reply, Task},
};
use crate::{error::FetchError, opaque_debug, settings::Settings};

/// One call's dealings with the servers, as a state machine.
///
/// A driver repeats three steps until [`take_closed`](Self::take_closed) gives something:
///
/// 1. It calls [`advance`](Self::advance), and carries out each [`next_action`](Self::next_action).
/// 2. It waits until something happens, or until [`wake_at`](Self::wake_at).
/// 3. It passes all that has happened to [`handle`](Self::handle).
pub struct Session {
    settings: Arc<Settings>,
    outline: Outline,
    history: History,
    outbox: Outbox,
    state: State,
}

enum State {
    /// It holds no connection. The next attempt starts at this time, if no job is left running.
    Pausing(Time),
    Attempting(Box<Attempt>),
    /// It holds no connection, and will take none.
    Over(Option<Box<Closed>>),
}

impl Session {
    /// A session that starts at time zero.
    pub fn new(settings: Arc<Settings>, outline: Outline, connections: Connections) -> Self {
        let (history, outbox) = (History::new(connections), Outbox::new(connections));
        Self { settings, outline, history, outbox, state: State::Pausing(Time::ZERO) }
    }

    /// Makes it accept only the releases that `trust` allows, if there is any. It must come just
    /// before the session first advances.
    pub fn trust(&mut self, trust: Option<Trust>) {
        self.history.trust = trust;
    }

    /// Makes it the second session of a fetch with side information. It must come before the session
    /// first advances.
    pub fn continue_from(&mut self, sequel: Sequel) {
        Arc::make_mut(&mut self.settings).digest = Some(sequel.digest);
        (self.history.held, self.history.traffic) = (Some(sequel.held), sequel.traffic);
    }

    /// Takes note of `event`.
    pub fn handle(&mut self, event: Event) {
        match (event, &mut self.state) {
            (Event::Done(result), _) => self.outbox.end_job(result),
            (Event::Peer(id, event), State::Attempting(attempt)) => {
                attempt.peers.handle(id, event, &mut self.outbox);
            }
            (Event::Peer(..), State::Pausing(_) | State::Over(_)) => {}
        }
    }

    /// Decides what to do `now`.
    pub fn advance(&mut self, now: Time) {
        (self.outbox.now, self.outbox.wake_at) = (now, None);
        let mut state = mem::replace(&mut self.state, State::Over(None));
        self.state = loop {
            match self.step(state) {
                Continue(next) => state = next,
                Break(waiting) => break waiting,
            }
        };
    }

    /// The next thing to do.
    pub fn next_action(&mut self) -> Option<Action> {
        self.outbox.actions.pop_front()
    }

    /// When to advance even if nothing has happened.
    pub fn wake_at(&self) -> Option<Time> {
        self.outbox.wake_at
    }

    /// The end, once the driver has taken every action and ended every job.
    pub fn take_closed(&mut self) -> Option<Closed> {
        let is_idle = self.outbox.actions.is_empty() && !self.outbox.job_is_running();
        match &mut self.state {
            State::Over(closed) if is_idle => closed.take().map(|closed| *closed),
            _ => None,
        }
    }

    /// Continues with the state that follows, or breaks with the same one if it has to wait.
    fn step(&mut self, state: State) -> ControlFlow<State, State> {
        let outbox = &mut self.outbox;
        match state {
            State::Pausing(until) if outbox.has_reached(until) && !outbox.job_is_running() => {
                let attempt =
                    Attempt::start(self.settings.clone(), self.outline, &mut self.history, outbox);
                Continue(State::Attempting(Box::new(attempt)))
            }
            State::Attempting(mut attempt) => match attempt.advance(&mut self.history, outbox) {
                Poll::Ready(result) => Continue(self.end_attempt(*attempt, result)),
                Poll::Pending => Break(State::Attempting(attempt)),
            },
            State::Pausing(_) | State::Over(_) => Break(state),
        }
    }

    fn end_attempt(&mut self, attempt: Attempt, result: Result<Success, FetchError>) -> State {
        attempt.peers.hang_up(&mut self.outbox);
        let ending = match result {
            Ok(Success { store, transfer }) => {
                let (plan, decode_last) = transfer.unzip();
                if let Some(task) = decode_last {
                    self.outbox.start_job(Job::Secret(task));
                }
                let plan = plan.map(Arc::<Plan>::unwrap_or_clone);
                Ok(Ending { store, plan, peers: attempt.peers, traffic: self.history.traffic })
            }
            Err(error) => match attempt.retry_time(&error, &mut self.history, self.outbox.now) {
                Some(time) => return State::Pausing(time),
                None => Err(error),
            },
        };
        let catalog = ending.as_ref().ok().map(|ending| &*ending.store.catalog);
        let quiet_time = match self.outbox.connections.link_sessions() {
            true => self.outline.quiet_time(catalog).saturating_mul(self.settings.slowness),
            false => Time::ZERO,
        };
        State::Over(Some(Box::new(Closed { ending, quiet_time })))
    }
}

opaque_debug!(Session);
