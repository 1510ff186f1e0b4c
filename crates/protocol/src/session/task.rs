//! What a session asks of the half that knows the secret, and the little that it may reply.

use std::{sync::Arc, time::Duration};

use abpir_format::Catalog;
use abpir_planner::{Batch, Plan, Stripe};
use abpir_scheme::Query;
use bytes::Bytes;

use crate::opaque_debug;

/// A step of a fetch that needs the secret.
pub struct Task(pub(crate) Step);

impl Task {
    /// The fixed wait that hides how long it takes, if it has one. A driver with one thread must do
    /// nothing that a server can see in that time, since the task would have held that up.
    pub fn hidden_time(&self) -> Duration {
        if let Step::Select { time, .. } = self.0 { time } else { Duration::ZERO }
    }
}

pub(crate) enum Step {
    /// Finds the wanted messages, and adds cover messages up to the demand. It begins an attempt.
    Select { store: ChosenStore, demand: usize, permits: Permits, time: Duration },
    /// Builds the queries of one batch, with fresh randomness.
    Queries { plan: Arc<Plan>, batch: Batch },
    /// Decodes one stripe from these servers' answers. The reply says nothing of the outcome.
    Decode { stripe: Stripe, answers: Vec<(usize, Bytes)> },
}

/// The outcome of a [`Task`], as far as the servers may learn it.
pub struct Reply(pub(crate) Outcome);

pub(crate) enum Outcome {
    Done,
    Queries(Vec<Query>),
    /// The request cannot be met, so no query need leave.
    GiveUp(MayGiveUp),
    /// The demand that the wanted files really need, rounded up.
    Reveal(MayReveal, usize),
}

/// The store that an attempt reads.
#[derive(Clone)]
pub struct ChosenStore {
    pub(crate) catalog: Arc<Catalog>,
    /// The first store of this fetch that no server disputed as the newest, if there was one. Ids
    /// mean the names that they have there, and sizes are revealed there and nowhere else.
    pub(crate) reference: Option<Arc<Catalog>>,
    /// Some server that holds it has a newer one.
    pub(crate) outdated: bool,
    /// The version of its release, if the client trusts a publisher.
    pub(crate) release: Option<u64>,
}

impl ChosenStore {
    pub(crate) fn is_reference(&self) -> bool {
        self.reference.as_ref().is_some_and(|other| other.header() == self.catalog.header())
    }
}

/// The two ways in which the secret may change what the servers see. Only a session can grant them.
pub(crate) struct Permits {
    pub(crate) give_up: Option<MayGiveUp>,
    pub(crate) reveal: Option<MayReveal>,
}

/// No server had a say in which store is used, so none can probe by choosing one (rule 7).
pub(crate) struct MayGiveUp(pub(super) ());

/// The user has agreed to show the size, and the store is the [reference](ChosenStore::reference).
pub(crate) struct MayReveal(pub(super) ());

opaque_debug!(Task, Reply, ChosenStore);
