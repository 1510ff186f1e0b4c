//! What a fetch remembers from one attempt to the next, and what it therefore allows.
//!
//! A server chooses what it lists and what it refuses, so it can move the client from store to
//! store. All that guards against that is decided here.

use std::sync::Arc;

use abpir_format::{Catalog, Mark, Rejection};

use super::{
    agreement::{Agreement, GRACE},
    event::{Connections, Time},
    outline::Outline,
    releases::Trust,
    task::{ChosenStore, MayGiveUp, MayReveal, Permits},
};
use crate::{error::FetchError, problem::PeerError, report::Traffic, settings::Settings};

/// How often a fetch starts over because the store changed under it.
const MAX_RESTARTS: usize = 3;

#[derive(Default)]
pub(super) struct History {
    pub(super) traffic: Traffic,
    /// Its date is that of the first attempt.
    pub(super) trust: Option<Trust>,
    /// M, if another session has come before this one to find the store to count it in.
    pub(super) held: Option<usize>,
    first_attempt_at: Option<Time>,
    connections: Connections,
    /// The attempts that failed after their queries were built.
    restarts: usize,
    /// Set after any failed attempt: the servers have until then to be up and to hold one store.
    retry_until: Option<Time>,
    reference: Option<Arc<Catalog>>,
}

impl History {
    pub(super) fn new(connections: Connections) -> Self {
        Self { connections, ..Self::default() }
    }

    /// After a failure the servers are asked afresh, since what they last said may be its cause.
    pub(super) fn may_recall(&self) -> bool {
        self.connections == Connections::Kept && self.retry_until.is_none()
    }

    pub(super) fn trust_at(&mut self, now: Time) -> Option<Trust> {
        let elapsed = now - *self.first_attempt_at.get_or_insert(now);
        self.trust.map(|trust| Trust { now: trust.now.after(elapsed), ..trust })
    }

    /// Notes the release that an attempt will read, and gives it back if none so new was used before.
    pub(super) fn note_use(&mut self, mark: Option<Mark>) -> Option<Mark> {
        let trust = self.trust.as_mut()?;
        let newly_used = mark.filter(|_| mark > trust.used);
        trust.used = trust.used.max(mark);
        newly_used
    }

    /// Notes the store that an attempt will read.
    pub(super) fn choose(
        &mut self,
        catalog: Arc<Catalog>,
        agreement: &Agreement,
        settings: &Settings,
    ) -> ChosenStore {
        if self.reference.is_none() && (agreement.is_undisputed || settings.digest.is_some()) {
            self.reference = Some(catalog.clone());
        }
        ChosenStore {
            catalog,
            reference: self.reference.clone(),
            outdated: agreement.is_outdated,
            release: agreement.mark.map(|mark| mark.rank.version),
        }
    }

    pub(super) fn permits(
        &self,
        outline: Outline,
        store: &ChosenStore,
        agreement: &Agreement,
        settings: &Settings,
    ) -> Permits {
        // The store is pinned then, but the servers may have chosen it in the first session.
        if self.held.is_some() {
            return Permits { give_up: None, reveal: None };
        }
        // Giving up shows that the store lacks what is wanted. A server that could choose the store
        // could ask that of any two, so then cover messages are fetched first (rule 7).
        let is_first_attempt = self.retry_until.is_none();
        let servers_had_no_say = match settings.digest {
            Some(_) => self.restarts == 0,
            None => is_first_attempt && agreement.is_only_choice,
        };
        // Fetches that are linked could be compared: this one had a query, and that one none.
        let may_give_up = servers_had_no_say && !self.connections.link_sessions();
        // One fetch shows a size in one store at most. Two sizes would tell more than was agreed to.
        let may_reveal =
            matches!(outline, Outline::Files { reveal_size: true, .. }) && store.is_reference();
        Permits {
            give_up: may_give_up.then_some(MayGiveUp(())),
            reveal: may_reveal.then_some(MayReveal(())),
        }
    }

    /// When to try again after the servers failed to give a store and its catalog, if at all.
    ///
    /// A server that is down fails the first attempt at once. One that breaks off while it sends
    /// the catalog gets time to come back, and so does one whose connection was kept. One that
    /// follows releases and lags may be about to catch up, or be one copy among others that have.
    pub(super) fn after_failed_opening(
        &mut self,
        error: &FetchError,
        settings: &Settings,
        now: Time,
    ) -> Option<Time> {
        let was_interrupted = |error: &PeerError| {
            matches!(error, PeerError::Dropped(_) | PeerError::OtherStore(None))
        };
        let may_be_lagging = |error: &PeerError| match error {
            PeerError::Release(Rejection::Older { .. }) => true,
            PeerError::OtherStore(Some(_)) => self.trust.is_some(),
            _ => false,
        };
        let servers_failed = matches!(error, FetchError::Servers { .. });
        match self.retry_until {
            Some(until) => (servers_failed && now < until).then_some(now + GRACE),
            None if self.connections == Connections::Kept => {
                // The wait for a turn counts, or each call in a queue would add a timeout.
                self.begin_retries(settings, Time::ZERO);
                servers_failed.then_some(now)
            }
            None if error.blames(may_be_lagging) => {
                self.retry_until = Some(now + settings.connect_timeout);
                Some(now + GRACE)
            }
            None => error.blames(was_interrupted).then(|| self.begin_retries(settings, now)),
        }
    }

    /// When to start over after a transfer failed, if at all: only because the store changed.
    pub(super) fn after_failed_transfer(
        &mut self,
        error: &FetchError,
        settings: &Settings,
        now: Time,
    ) -> Option<Time> {
        let store_changed = error.blames(|error| matches!(error, PeerError::OtherStore(_)));
        self.restarts += 1;
        (store_changed && self.restarts <= MAX_RESTARTS).then(|| self.begin_retries(settings, now))
    }

    fn begin_retries(&mut self, settings: &Settings, now: Time) -> Time {
        self.retry_until = Some(now + settings.idle_timeout);
        now
    }
}
