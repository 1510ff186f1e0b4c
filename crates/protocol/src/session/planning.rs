//! From the limits that the servers state to a plan.

use abpir_format::Header;
use abpir_planner::{Error, Limits, Plan, Planner, Scheme, Setting, Shapes};

use super::{outbox::Outbox, peers::Peers};
use crate::{error::FetchError, problem::PeerError};

/// However generous the servers, the client builds no larger query.
const MAX_QUERY_BYTES: u64 = 256 << 20;

/// Plans a fetch of `demand` messages by a client that has `held` of them, and drops the servers
/// whose limits that plan exceeds.
pub(super) fn plan(
    header: &Header,
    demand: usize,
    held: usize,
    peers: &mut Peers,
    outbox: &mut Outbox,
) -> Result<Plan, FetchError> {
    let settings = &peers.settings;
    let setting = match peers.all.len() {
        1 => Setting::with_one_server(header.messages(), demand),
        servers => Setting::with_tolerance(servers, header.messages(), demand, settings.tolerance),
    };
    let planner = setting
        .and_then(|setting| setting.holding(held))
        .and_then(|setting| Planner::new(setting, header.message_size()))
        .map_err(FetchError::Plan)?
        .addition_only(settings.addition_only)
        .computational(settings.computational);
    let stated: Vec<Limits> = peers.offers().map(|offer| offer.limits).collect();
    let spare = peers.spare().ok_or_else(|| peers.failure())?;
    let search = Search { planner, scheme: settings.scheme, stated: &stated, spare };
    let plan = search.best_plan().map_err(FetchError::Plan)?;

    for peer in &mut peers.all {
        if let Some(Err(reason)) = peer.offer().map(|offer| plan.admitted_by(&offer.limits)) {
            peer.exclude(PeerError::Limits(reason), outbox);
        }
    }
    peers.check_enough()?;
    Ok(plan)
}

/// The search for a plan, as a function of the limits alone.
struct Search<'a> {
    planner: Planner,
    scheme: Scheme,
    stated: &'a [Limits],
    /// How many of the servers may be left out.
    spare: usize,
}

impl Search<'_> {
    /// Keeps within everybody's limits, unless those of a few spare servers cripple the fetch.
    fn best_plan(&self) -> Result<Plan, Error> {
        let for_all = self.within(self.stated);
        let for_most = match self.spare {
            0 => for_all.clone(),
            _ => self.without_the_strictest(),
        };
        let for_most = for_most.or_else(|unfit| self.usual_plan().ok_or(unfit))?;
        Ok(for_all.ok().filter(|plan| is_bearable(plan, &for_most)).unwrap_or(for_most))
    }

    /// Leaves out the servers whose limits, each taken alone, cost the most.
    fn without_the_strictest(&self) -> Result<Plan, Error> {
        let mut ranked: Vec<(Limits, Option<Plan>)> =
            self.stated.iter().map(|&own| (own, self.within(&[own]).ok())).collect();
        let cost = |plan: &Plan| (plan.wire_bytes(), plan.stripe_count());
        ranked.sort_by_key(|(_, plan)| plan.as_ref().map_or((u64::MAX, u64::MAX), cost));

        let kept = ranked.len().saturating_sub(self.spare).max(1);
        let kept: Vec<Limits> = ranked.iter().take(kept).map(|(limits, _)| *limits).collect();
        // False limits may look generous alone, and leave no plan only beside the true ones.
        self.within(&kept).or_else(|unfit| {
            let mut own_plans = ranked.into_iter().filter_map(|(_, plan)| plan);
            own_plans.find(|plan| self.refusals(plan) <= self.spare).ok_or(unfit)
        })
    }

    /// If nothing fits but the usual limits would do, that plan shows which servers are to blame.
    fn usual_plan(&self) -> Option<Plan> {
        let usual = Limits { shapes: common_shapes(self.stated), ..Limits::default() };
        self.within(&[usual]).ok().filter(|_| self.scheme == Scheme::Auto)
    }

    fn refusals(&self, plan: &Plan) -> usize {
        self.stated.iter().filter(|limits| plan.admitted_by(limits).is_err()).count()
    }

    /// The cheapest plan with each limit at its lowest.
    fn within(&self, stated: &[Limits]) -> Result<Plan, Error> {
        let lowest = stated.iter().copied().reduce(Limits::within).unwrap_or_default();
        let query_bytes = lowest.query_bytes.min(MAX_QUERY_BYTES);
        let limits = Limits { query_bytes, shapes: common_shapes(stated), ..lowest };
        self.planner.limits(limits).plan(self.scheme)
    }
}

fn common_shapes(stated: &[Limits]) -> Shapes {
    stated.iter().map(|limits| limits.shapes).fold(Shapes::CURRENT, Shapes::intersection)
}

/// Whether keeping every server is worth what `plan` costs beyond `cheapest`.
fn is_bearable(plan: &Plan, cheapest: &Plan) -> bool {
    plan.wire_bytes() / 2 <= cheapest.wire_bytes()
        && plan.stripe_count() / 16 <= cheapest.stripe_count()
}
