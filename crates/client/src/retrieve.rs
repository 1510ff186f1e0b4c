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

/// What a caller wants from a store.
pub(crate) trait Request {
    /// Looks it up in the catalog. It is asked again whenever the store changes.
    fn demand(&mut self, catalog: &Catalog) -> Result<Demand, Cause>;

    /// The demand that the servers would have seen had [`demand`](Self::demand) not failed, if
    /// its failure says anything of what is wanted.
    fn decoy(&self, _catalog: &Catalog) -> Option<usize> {
        None
    }
}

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
    /// Fetches the messages of `request`, spooling in `folder`. If the store changes on the way, it
    /// starts over with fresh randomness.
    pub(crate) async fn retrieve(
        &self,
        folder: &Path,
        request: &mut impl Request,
    ) -> Result<Retrieved, Cause> {
        let (traffic, mut restarts, mut catalog_bytes) = (Traffic::default(), 0, 0);
        let store_changed = |fault: &Fault| matches!(fault, Fault::OtherStore(_));
        let mut session = Session::open(self).await?;
        loop {
            let (catalog, outdated) = (session.catalog.clone(), session.outdated);
            let steered = restarts > 0 || outdated;
            let (plan, slots, looked_up) = prepare(&mut session, request, steered).await?;
            let spool = Spool::new(folder, plan.slots(), plan.message_size())?;
            catalog_bytes += session.catalog_bytes;
            match transfer::run(session, &plan, slots.clone(), spool, &traffic).await {
                Ok((spool, problems)) => {
                    let bytes =
                        [traffic.up.load(Relaxed), traffic.down.load(Relaxed), catalog_bytes];
                    let report =
                        Report::new(plan, catalog.header().digest(), outdated, bytes, problems);
                    return looked_up.map(|()| Retrieved { catalog, spool, report, slots });
                }
                Err(cause) if restarts < MAX_RESTARTS && cause.has_fault(store_changed) => {
                    restarts += 1
                }
                Err(cause) => return Err(cause),
            }
            session = Session::reopen(self).await?;
        }
    }

    /// What fetching `request` would cost.
    pub(crate) async fn price(
        &self,
        request: &mut impl Request,
    ) -> Result<(Arc<Catalog>, Report), Cause> {
        let mut session = Session::open(self).await?;
        let (plan, ..) = prepare(&mut session, request, false).await?;
        let bytes = [plan.upload_bytes(), plan.download_bytes(), session.catalog_bytes];
        let report = Report::new(
            plan,
            session.catalog.header().digest(),
            session.outdated,
            bytes,
            session.roster.problems(),
        );
        Ok((session.catalog, report))
    }
}

/// The plan, the messages that it decodes, and whether they are really the request's.
///
/// If a server may have `steered` the client to this store, giving up would tell it that the store
/// lacks what is wanted. So a failed lookup then fetches cover messages before it is reported.
async fn prepare(
    session: &mut Session,
    request: &mut impl Request,
    steered: bool,
) -> Result<(Plan, Arc<[MessageIndex]>, Result<(), Cause>), Cause> {
    let (catalog, started) = (session.catalog.clone(), Instant::now());
    let (demand, looked_up) = match (request.demand(&catalog), request.decoy(&catalog)) {
        (Ok(demand), _) => (demand, Ok(())),
        (Err(cause), Some(shown)) if steered => (Demand { needed: Vec::new(), shown }, Err(cause)),
        (Err(cause), _) => return Err(cause),
    };
    let lookups = (demand.shown as u64).min(catalog.header().entries()).min(1 << 18);
    let padded = started + LOOKUP_TIME + LOOKUP_TIME_PER_MESSAGE * lookups as u32;
    let slots = demand.with_cover(catalog.header().messages());
    sleep_until(padded).await;

    let plan = session.plan(slots.len())?;
    let slots = match plan.design().scheme {
        // The client then decodes, verifies and spools every message.
        Scheme::All => (0..plan.slots()).map(MessageIndex).collect(),
        _ => slots.into(),
    };
    Ok((plan, slots, looked_up))
}

impl Demand {
    /// The needed messages and the first others, as many as are shown or as there are, in
    /// ascending order. Which others is of no account: a query says nothing of any of them.
    fn with_cover(self, messages: usize) -> Vec<MessageIndex> {
        let (mut slots, count) = (self.needed, self.shown.min(messages));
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
