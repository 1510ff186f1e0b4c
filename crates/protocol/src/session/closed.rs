//! The end of a session.

use std::time::Duration;

use abpir_planner::Plan;

use super::{outbox::Outbox, peers::Peers, planning, task::ChosenStore};
use crate::{
    error::FetchError,
    opaque_debug,
    problem::Problem,
    report::{Report, Traffic},
    store_info::{StoreInfo, store_info},
};

/// The proof that a session has let go of every connection and will contact no server again. Only a
/// session can make one, and whatever depends on the secret opens only with it (rules 7 and 8).
pub struct Closed {
    pub(super) ending: Result<Ending, FetchError>,
    pub(super) quiet_time: Duration,
}

/// What a session knows when the servers have done their part.
pub(crate) struct Ending {
    pub(crate) store: ChosenStore,
    /// The plan that ran; `None` if no query was sent.
    pub(super) plan: Option<Plan>,
    pub(super) peers: Peers,
    pub(super) traffic: Traffic,
}

impl Closed {
    /// How long the driver must hold back the result, however soon it has it. On shared connections
    /// the servers see when the next call comes, and that must not tell a hit from a miss (rule 8).
    pub fn quiet_time(&self) -> Duration {
        self.quiet_time
    }

    /// Fails if the servers did not do their part.
    pub fn check(self) -> Result<(), FetchError> {
        self.ending.map(drop)
    }

    /// Whether the servers did their part.
    pub(crate) fn is_success(&self) -> bool {
        self.ending.is_ok()
    }

    /// The store that the servers agreed on.
    pub fn into_store(self) -> Result<StoreInfo, FetchError> {
        Ok(store_info(&self.ending?.store.catalog))
    }

    pub(crate) fn into_ending(self) -> Result<Ending, FetchError> {
        self.ending
    }
}

impl Ending {
    /// The servers that the session did without.
    pub(crate) fn problems(&self) -> Vec<Problem> {
        self.peers.problems()
    }

    /// What the transfer cost, if there was one.
    pub(crate) fn report(&self) -> Option<Report> {
        Some(self.report_of(self.plan.clone()?, self.traffic))
    }

    /// What fetching `demand` messages from these servers would cost, with `held` at hand.
    pub(crate) fn estimate(&mut self, demand: usize, held: usize) -> Result<Report, FetchError> {
        let header = self.store.catalog.header();
        let plan = planning::plan(header, demand, held, &mut self.peers, &mut Outbox::default())?;
        let (upload, download) = (plan.upload_bytes(), plan.download_bytes());
        Ok(self.report_of(plan, Traffic { upload, download, ..self.traffic }))
    }

    fn report_of(&self, plan: Plan, traffic: Traffic) -> Report {
        let digest = self.store.catalog.header().digest();
        Report::new(plan, digest, self.store.outdated, self.store.release, traffic, self.problems())
    }
}

opaque_debug!(Closed);

#[cfg(test)]
impl Closed {
    /// The proof, for tests of the secret half that have no session.
    pub(crate) fn without_a_session() -> Self {
        Self { ending: Err(FetchError::NoKeys), quiet_time: Duration::ZERO }
    }
}
