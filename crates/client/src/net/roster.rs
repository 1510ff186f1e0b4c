//! Who is in a fetch: which servers have replied, and which of them hold the same store.

use std::{cmp::Reverse, sync::Arc};

use abpir_store::Header;
use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::time::{Instant, timeout_at};

use super::{
    GRACE,
    lane::{Acquaintances, Greeted, Lane},
};
use crate::{
    Client, Digest, Problem,
    builder::Options,
    error::{Cause, Fault},
    server::Target,
};

/// All listed servers, in or out of the fetch.
pub(crate) struct Roster {
    pub(crate) lanes: Vec<Lane>,
    pub(crate) options: Arc<Options>,
}

impl Roster {
    /// Connects to the client's servers.
    pub(super) async fn call(client: &Client) -> Self {
        let (options, met) = (client.options.clone(), Acquaintances::default());
        let lane =
            |target: &Arc<Target>| Lane::new(target.clone(), options.connect_timeout, met.clone());
        let mut roster = Self { lanes: client.targets.iter().map(lane).collect(), options };
        roster.greet().await;
        roster
    }

    pub(super) fn greeted(&self) -> impl Iterator<Item = &Greeted> {
        self.lanes.iter().filter_map(|lane| lane.greeted.as_ref())
    }

    pub(crate) fn problems(&self) -> Vec<Problem> {
        self.lanes.iter().filter_map(Lane::problem).collect()
    }

    /// The error that the servers' faults amount to.
    pub(crate) fn failure(&self) -> Cause {
        self.twins().unwrap_or_else(|| Cause::Servers {
            problems: self.problems(),
            listed: self.lanes.len(),
            tolerance: self.options.tolerance,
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

    /// Chooses the newest store that all servers hold. Failing that, it takes the one that most of
    /// them hold, and drops the others.
    pub(super) fn agree(&mut self) -> Result<Header, Cause> {
        let replies = self.greeted().count();
        let ages = |header: &Header| {
            let digest = header.digest();
            let mut ages: Vec<usize> = self.greeted().filter_map(|g| g.age(digest).ok()).collect();
            ages.sort_unstable();
            ages
        };
        let standing = |header: &&Header| {
            let ages = ages(header);
            (Reverse(ages.len()), ages[ages.len() / 2])
        };
        let held = self.greeted().flat_map(|greeted| &greeted.stores);
        let acceptable =
            held.filter(|header| self.options.digest.is_none_or(|pin| pin == header.digest()));

        // Where no two servers agree, none is more the odd one than another: name them all.
        let credible = |header: &Header| {
            self.options.digest.is_some() || replies == 1 || ages(header).len() > 1
        };
        let chosen = acceptable.min_by_key(standing).copied().filter(credible);
        let digest = chosen.map_or(Digest::from([0; 32]), |header| header.digest());
        for lane in &mut self.lanes {
            if let Some(Err(fault)) = lane.greeted.as_ref().map(|greeted| greeted.age(digest)) {
                lane.fail(fault);
            }
        }
        self.check()?;
        chosen.ok_or_else(|| self.failure())
    }
}

/// The digests that a server holds; none if it cannot be reached.
async fn greet(lane: &mut Lane) -> Vec<Digest> {
    let digests =
        lane.connect().await.map(|greeted| greeted.stores.iter().map(Header::digest).collect());
    digests.unwrap_or_else(|fault| {
        lane.fail(fault);
        Vec::new()
    })
}
