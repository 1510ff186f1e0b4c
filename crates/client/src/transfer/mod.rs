//! Running a plan: queries out, stripes in, every message verified and spooled.
//!
//! Nothing here can tell a wanted message from a cover message, and no check whose outcome depends
//! on the messages ends the transfer early. So what the servers see of it depends on the plan and
//! on their own faults alone.

mod gather;
mod sink;

use std::sync::Arc;

use abpir_planner::{MessageIndex, Plan};
use abpir_scheme::{Random, Request};

use self::sink::Sink;
use crate::{
    Problem, blocking,
    error::{Cause, Fault},
    net::{Reader, Session, Traffic},
    spool::Spool,
};

/// Decodes the messages in `slots` into `spool`, closes the connections, and only then says whether
/// the messages were right. Returns the servers that the fetch did without.
pub(crate) async fn run(
    mut session: Session,
    plan: &Plan,
    slots: Arc<[MessageIndex]>,
    spool: Spool,
    traffic: &Traffic,
) -> Result<(Spool, Vec<Problem>), Cause> {
    let (catalog, roster) = (&session.catalog, &mut session.roster);
    let (digest, options) = (catalog.header().digest(), roster.options.clone());
    let mut sink = Sink::new(plan, spool, options.progress.clone());
    let mut late = Vec::new();

    for batch in plan.batches() {
        let build = {
            let (plan, batch, slots) = (plan.clone(), batch.clone(), slots.clone());
            move || {
                Random::from_os()
                    .map(|mut random| abpir_scheme::request(&plan, &batch, &slots, &mut random))
            }
        };
        let Request { queries, decoder } = blocking(build).await.map_err(Cause::Random)?;
        let checks = slots[batch.slots.clone()].iter().map(|&message| catalog.check(message));
        let work = sink.begin(&batch, decoder, checks.collect());

        let reader =
            |(lane, query)| Reader::new(lane, query, &batch, digest, options.idle_timeout, traffic);
        let readers = roster
            .lanes
            .iter_mut()
            .zip(queries)
            .map(|pair| pair.0.fault.is_none().then(|| reader(pair)));
        let gathered = gather::run(readers.collect(), &batch, work).await?;

        gathered.faults.into_iter().for_each(|(lane, fault)| roster.lanes[lane].fail(fault));
        sink = match gathered.sink {
            Ok(sink) => sink,
            Err(gather::Stuck::Disputed) => return Err(Cause::Unverified),
            Err(gather::Stuck::TooFew) => return Err(roster.failure()),
        };
        late = gathered.late;
    }

    late.into_iter().for_each(|lane| roster.lanes[lane].fail(Fault::Late));
    let problems = roster.problems();
    drop(session);
    Ok((sink.verified()?, problems))
}
