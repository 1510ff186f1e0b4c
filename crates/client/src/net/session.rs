//! Agreeing with the servers on a store and on a plan, before any query leaves.

use std::{cmp::Reverse, sync::Arc, time::Duration};

use abpir_planner::{Limits, Plan, Planner, Setting};
use abpir_store::{Catalog, Header};
use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::time::{Instant, sleep, timeout_at};

use super::{
    catalog,
    lane::{Acquaintances, Lane},
};
use crate::{
    Client, Digest, Problem,
    builder::Options,
    error::{Cause, Fault},
    server::Target,
};

/// How long to wait for servers that a fetch can do without.
pub(crate) const GRACE: Duration = Duration::from_millis(250);

/// Open connections to servers that hold one store. Dropping it closes them.
pub(crate) struct Session {
    pub(crate) roster: Roster,
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) catalog_bytes: u64,
}

/// All listed servers, in or out of the fetch.
pub(crate) struct Roster {
    pub(crate) lanes: Vec<Lane>,
    pub(crate) options: Arc<Options>,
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
        let (options, met) = (client.options.clone(), Acquaintances::default());
        let lane =
            |target: &Arc<Target>| Lane::new(target.clone(), options.connect_timeout, met.clone());
        let mut roster = Roster { lanes: client.targets.iter().map(lane).collect(), options };
        roster.greet().await;
        let header = roster.agree()?;
        let (catalog, catalog_bytes) = catalog::load(&mut roster, header).await?;
        Ok(Self { roster, catalog: Arc::new(catalog), catalog_bytes })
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
        let plan_without = |strictest| {
            planner
                .addition_only(options.addition_only)
                .limits(roster.limits(strictest))
                .plan(options.scheme)
        };

        // Keep within everybody's limits, unless those of a few spare servers cripple the fetch.
        let spare = options.spare_servers().saturating_sub(roster.problems().len());
        let strict = plan_without(0);
        let lenient =
            if spare == 0 { strict.clone() } else { plan_without(spare) }.map_err(Cause::Plan)?;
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

impl Roster {
    pub(crate) fn problems(&self) -> Vec<Problem> {
        self.lanes.iter().filter_map(Lane::problem).collect()
    }

    /// The error that the servers' faults amount to.
    pub(crate) fn failure(&self) -> Cause {
        self.twins().unwrap_or_else(|| Cause::Servers {
            problems: self.problems(),
            listed: self.lanes.len(),
            spare: self.options.spare_servers(),
        })
    }

    /// Fails if two servers are one, or if more are out than the fetch can do without.
    pub(super) fn check(&self) -> Result<(), Cause> {
        let sound = self.twins().is_none() && self.problems().len() <= self.options.spare_servers();
        if sound { Ok(()) } else { Err(self.failure()) }
    }

    fn twins(&self) -> Option<Cause> {
        self.problems().into_iter().find_map(|problem| match problem.fault {
            Fault::SameAs(first) => Some(Cause::SameServer(first, problem.address)),
            _ => None,
        })
    }

    /// Connects to all servers at once. When the outcome no longer depends on those that have not
    /// replied, they get a short grace.
    async fn greet(&mut self) {
        let (spare, pinned) = (self.options.spare_servers(), self.options.digest);
        let needed = self.lanes.len() - spare;
        let mut greetings: FuturesUnordered<_> = self.lanes.iter_mut().map(greet).collect();
        let (mut held, mut failed, mut deadline) = (Vec::new(), 0, None);
        loop {
            let next = match deadline {
                Some(deadline) => timeout_at(deadline, greetings.next()).await.unwrap_or(None),
                None => greetings.next().await,
            };
            let Some(digests) = next else { return };
            failed += usize::from(digests.is_empty());
            held.push(digests);
            let holders = |digest| held.iter().filter(|digests| digests.contains(digest)).count();
            let mut acceptable =
                held.iter().flatten().filter(|&&d| pinned.is_none_or(|pin| pin == d));
            if failed > spare || acceptable.any(|digest| holders(digest) >= needed) {
                deadline.get_or_insert_with(|| Instant::now() + GRACE);
            }
        }
    }

    /// Chooses the store that most servers hold, then the newest, and drops those without it.
    fn agree(&mut self) -> Result<Header, Cause> {
        let greeted = || self.lanes.iter().filter_map(|lane| lane.greeted.as_ref());
        let standing = |digest| {
            let ages = greeted().filter_map(|greeted| greeted.age(digest).ok());
            ages.fold((Reverse(0), 0), |(Reverse(holders), sum), age| {
                (Reverse(holders + 1), sum + age)
            })
        };
        let held = greeted().flat_map(|greeted| &greeted.stores);
        let acceptable =
            held.filter(|header| self.options.digest.is_none_or(|pin| pin == header.digest()));
        let chosen = acceptable.min_by_key(|header| standing(header.digest())).copied();

        // Where no two servers agree, none is more the odd one than another: name them all.
        let alone =
            |header: &Header| greeted().count() > 1 && standing(header.digest()).0 == Reverse(1);
        let chosen = chosen.filter(|header| self.options.digest.is_some() || !alone(header));
        let digest = chosen.map_or(Digest::from([0; 32]), |header| header.digest());
        for lane in &mut self.lanes {
            if let Some(Err(fault)) = lane.greeted.as_ref().map(|greeted| greeted.age(digest)) {
                lane.fail(fault);
            }
        }
        self.check()?;
        chosen.ok_or_else(|| self.failure())
    }

    /// Each limit at its lowest, once the `strictest` lowest statements of it are set aside.
    fn limits(&self, strictest: usize) -> Limits {
        let lowest = |limit: fn(&Limits) -> u64| {
            let greeted = self.lanes.iter().filter_map(|lane| lane.greeted.as_ref());
            let mut stated: Vec<u64> = greeted.map(|greeted| limit(&greeted.limits)).collect();
            stated.sort_unstable();
            stated.get(strictest).or(stated.last()).copied().unwrap_or(0)
        };
        Limits {
            // However generous the servers, the client holds no larger queries in memory.
            query_bytes: lowest(|limits| limits.query_bytes).min(MAX_QUERY_BYTES),
            stripe_bytes: lowest(|limits| limits.stripe_bytes),
            answer_bytes: lowest(|limits| limits.answer_bytes),
            work_bytes: lowest(|limits| limits.work_bytes),
        }
    }
}

const MAX_QUERY_BYTES: u64 = 256 << 20;

/// The digests that a server holds; none if it cannot be reached.
async fn greet(lane: &mut Lane) -> Vec<Digest> {
    let digests =
        lane.connect().await.map(|greeted| greeted.stores.iter().map(Header::digest).collect());
    digests.unwrap_or_else(|fault| {
        lane.fail(fault);
        Vec::new()
    })
}
