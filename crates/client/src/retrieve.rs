//! From a request to verified messages: the steps that files and records share.

use std::{
    ops::Range,
    path::Path,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use abpir_planner::{MessageIndex, Plan, Scheme};
use abpir_store::{Catalog, Place};
use tokio::time::{Instant, sleep_until};

use crate::{
    Client, Report,
    error::{Cause, Fault},
    net::{Session, Traffic},
    spool::Spool,
    transfer,
};

/// How often a fetch starts over because the store changed under it.
const MAX_RESTARTS: usize = 3;

/// Looking up names and checking the output folder takes a time that depends on what is wanted, so
/// it is padded to this, plus [`LOOKUP_TIME_PER_MESSAGE`] for each message of the demand.
const LOOKUP_TIME: Duration = Duration::from_millis(1);
const LOOKUP_TIME_PER_MESSAGE: Duration = Duration::from_micros(50);

/// The messages that a request needs, and how many it admits to.
pub(crate) struct Demand {
    pub(crate) needed: Vec<MessageIndex>,
    pub(crate) shown: usize,
}

/// Verified messages. The connections are closed by the time that one exists.
pub(crate) struct Retrieved {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) spool: Spool,
    pub(crate) report: Report,
    slots: Arc<[MessageIndex]>,
}

impl Client {
    /// Fetches what `choose` picks from the catalog, spooling in `folder`. If the store changes on
    /// the way, it starts over, with `choose` on the new catalog and with fresh randomness.
    pub(crate) async fn retrieve(
        &self,
        folder: &Path,
        mut choose: impl FnMut(&Catalog) -> Result<Demand, Cause>,
    ) -> Result<Retrieved, Cause> {
        let (traffic, mut restarts, mut catalog_bytes) = (Traffic::default(), 0, 0);
        let store_changed = |fault: &Fault| matches!(fault, Fault::OtherStore(_));
        let mut session = Session::open(self).await?;
        loop {
            let (catalog, started) = (session.catalog.clone(), Instant::now());
            let demand = choose(&catalog)?;
            let shown = demand.shown.min(catalog.header().messages());
            let slots = demand.with_cover(shown);
            sleep_until(
                started + LOOKUP_TIME + LOOKUP_TIME_PER_MESSAGE * shown.min(1 << 16) as u32,
            )
            .await;

            let plan = session.plan(shown)?;
            let slots = slots_of(&plan, slots);
            let spool = Spool::new(folder, plan.slots(), plan.message_size())?;
            catalog_bytes += session.catalog_bytes;
            match transfer::run(session, &plan, slots.clone(), spool, &traffic).await {
                Ok((spool, problems)) => {
                    let bytes =
                        [traffic.up.load(Relaxed), traffic.down.load(Relaxed), catalog_bytes];
                    let report = Report::new(plan, catalog.header().digest(), bytes, problems);
                    return Ok(Retrieved { catalog, spool, report, slots });
                }
                Err(cause) if restarts < MAX_RESTARTS && cause.has_fault(store_changed) => {
                    restarts += 1
                }
                Err(cause) => return Err(cause),
            }
            session = Session::reopen(self).await?;
        }
    }
}

impl Demand {
    /// The needed messages and the first others, `count` in all, in ascending order. Which others
    /// is of no account: a query says nothing of any of them.
    fn with_cover(self, count: usize) -> Vec<MessageIndex> {
        let mut slots = self.needed;
        slots.sort_unstable();
        slots.dedup();
        let others =
            (0..).map(MessageIndex).filter(|message| slots.binary_search(message).is_err());
        slots.extend(others.take(count - slots.len()).collect::<Vec<_>>());
        slots.sort_unstable();
        slots
    }
}

impl Retrieved {
    /// Where in the spool a needed place lies. The slots ascend, so its messages are neighbours.
    pub(crate) fn range(&self, place: Place) -> Range<u64> {
        let slot = self.slots.partition_point(|&message| message < place.message);
        let start = slot as u64 * self.catalog.header().message_size() + place.offset;
        start..start + place.size
    }
}

/// Under `all` the client decodes, verifies and spools every message.
fn slots_of(plan: &Plan, demand: Vec<MessageIndex>) -> Arc<[MessageIndex]> {
    match plan.design().scheme {
        Scheme::All => (0..plan.slots()).map(MessageIndex).collect(),
        _ => demand.into(),
    }
}
