//! Agreeing with the servers on a store and on a plan, before any query leaves.

use std::sync::Arc;

use abpir_planner::{Limits, Plan, Planner, Scheme, Setting};
use abpir_store::Catalog;
use tokio::time::{Instant, sleep};

use super::{GRACE, catalog, roster::Roster};
use crate::{
    Client,
    error::{Cause, Fault},
};

/// However generous the servers, the client builds no larger query.
const MAX_QUERY_BYTES: u64 = 256 << 20;

/// Open connections to servers that hold one store. Dropping it closes them.
pub(crate) struct Session {
    pub(crate) roster: Roster,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) catalog_bytes: u64,
    /// Some server has a newer store, so another may have steered the fetch to this one.
    pub(crate) outdated: bool,
}

impl Session {
    /// A server that is down fails this at once. One that breaks off while it sends the catalog
    /// gets time to come back.
    pub(crate) async fn open(client: &Client) -> Result<Self, Cause> {
        let interrupted =
            |fault: &Fault| matches!(fault, Fault::Dropped(_) | Fault::OtherStore(None));
        match Self::try_open(client).await {
            Err(cause) if cause.has_fault(interrupted) => Self::reopen(client).await,
            other => other,
        }
    }

    /// Gives the servers one idle timeout to be up and to arrive at the same store.
    pub(crate) async fn reopen(client: &Client) -> Result<Self, Cause> {
        let give_up = Instant::now() + client.options.idle_timeout;
        loop {
            match Self::try_open(client).await {
                Err(Cause::Servers { .. }) if Instant::now() < give_up => sleep(GRACE).await,
                other => return other,
            }
        }
    }

    async fn try_open(client: &Client) -> Result<Self, Cause> {
        let mut roster = Roster::call(client).await;
        let header = roster.agree()?;
        let outdated = roster.greeted().any(|greeted| greeted.stores[0] != header);
        let (catalog, catalog_bytes) = catalog::load(&mut roster, header).await?;
        Ok(Self { roster, catalog: Arc::new(catalog), catalog_bytes, outdated })
    }

    /// Plans a fetch of `demand` messages, and puts first the servers that it will ask.
    pub(crate) fn plan(&mut self, demand: usize) -> Result<Plan, Cause> {
        let (header, roster) = (self.catalog.header(), &mut self.roster);
        let options = &roster.options;
        let setting = Setting::with_tolerance(
            roster.lanes.len(),
            header.messages(),
            demand,
            options.tolerance,
        );
        let planner =
            setting.and_then(|s| Planner::new(s, header.message_size())).map_err(Cause::Plan)?;
        let plan_within = |limits: &[Limits]| {
            planner
                .addition_only(options.addition_only)
                .limits(strictest(limits))
                .plan(options.scheme)
        };

        // Keep within everybody's limits, unless those of a few spare servers cripple the fetch.
        let mut limits: Vec<Limits> = roster.greeted().map(|greeted| greeted.limits).collect();
        let strict = plan_within(&limits);
        let spare = options.spare_servers().saturating_sub(roster.problems().len());
        let lenient = match spare {
            0 => strict.clone(),
            _ => {
                let cost = |plan: Plan| (plan.wire_bytes(), plan.stripe_count());
                limits.sort_by_cached_key(|&own| {
                    plan_within(&[own]).map_or((u64::MAX, u64::MAX), cost)
                });
                plan_within(&limits[..limits.len().saturating_sub(spare).max(1)])
            }
        };
        // False limits may look generous alone, and leave no plan only beside the true ones.
        let lenient = lenient.or_else(|unfit| {
            let refusals =
                |plan: &Plan| limits.iter().filter(|own| plan.admitted_by(own).is_err()).count();
            let mut plans = limits.iter().filter_map(|&own| plan_within(&[own]).ok());
            plans.find(|plan| refusals(plan) <= spare).ok_or(unfit)
        });
        // If nothing fits but the usual limits would do, that plan shows which servers are to blame.
        let usual =
            || plan_within(&[Limits::default()]).ok().filter(|_| options.scheme == Scheme::Auto);
        let lenient = lenient.or_else(|unfit| usual().ok_or(Cause::Plan(unfit)))?;
        let bearable = |strict: &Plan| {
            strict.wire_bytes() / 2 <= lenient.wire_bytes()
                && strict.stripe_count() / 16 <= lenient.stripe_count()
        };
        let plan = strict.ok().filter(bearable).unwrap_or(lenient);
        for lane in &mut roster.lanes {
            if let Some(Err(reason)) = lane.greeted.as_ref().map(|g| plan.admitted_by(&g.limits)) {
                lane.fail(Fault::Limits(reason));
            }
        }
        roster.check()?;
        roster.lanes.sort_by_key(|lane| (lane.fault.is_some(), lane.greeted.is_none()));
        Ok(plan)
    }
}

/// Each limit at its lowest.
fn strictest(stated: &[Limits]) -> Limits {
    let lowest = |limit: fn(&Limits) -> u64| stated.iter().map(limit).min().unwrap_or(0);
    Limits {
        query_bytes: lowest(|limits| limits.query_bytes).min(MAX_QUERY_BYTES),
        stripe_bytes: lowest(|limits| limits.stripe_bytes),
        answer_bytes: lowest(|limits| limits.answer_bytes),
        work_bytes: lowest(|limits| limits.work_bytes),
    }
}
