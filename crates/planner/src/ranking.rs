//! Which of several plans is best. "How auto chooses" in docs/schemes.md gives the steps.

use crate::{Plan, Scheme, Setting, Unfit};

/// A byte on the wire weighs as much as so many bytes of [work](Plan::work).
const WORK_PER_WIRE_BYTE: u64 = 1024;

/// To save work, a plan may take a fiftieth more bytes than the fewest if messages have 64 KiB or
/// more, and a tenth more if they are smaller.
const LARGE_MESSAGE: u64 = 64 << 10;
const LARGE_SHARE: u64 = 50;
const SMALL_SHARE: u64 = 10;

/// Where the bound can be met, or the user has shown what is held to save bytes, large messages keep
/// this close to the fewest.
const CLOSE_SHARE: u64 = 125;

/// Work is an estimate, so two plans whose work differs by a fiftieth or less count as level.
const LEVEL_WORK_SHARE: u64 = 50;

/// Short queries save bytes for hundreds of keys, but cost a pass for every eight. They may take so
/// many times the work of the best plan without them; `grid` takes nearly three for one key.
const MOST_WORK_OF_SHORT: u64 = 4;

/// The [memory](Plan::client_memory) that leaves a client under 128 MiB with its own code and its
/// connections' buffers. A plan that needs more is taken only if there is no other.
pub const CLIENT_MEMORY: u64 = 88 << 20;

/// One way to fetch that the planner weighed.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The scheme.
    pub scheme: Scheme,
    /// For a ray of the linear program, the terms in its longest sums.
    pub top: Option<usize>,
    /// Whether it makes use of the messages that the client holds.
    pub uses_held: bool,
    /// Its plan, or why it has none.
    pub plan: Result<Plan, Unfit>,
}

/// What a candidate's plan is judged by.
#[derive(Clone, Copy)]
struct Cost {
    position: usize,
    bytes: u64,
    work: u64,
    is_short: bool,
    is_parity_of_all: bool,
    /// It takes too much memory or too much work, and so is a last resort.
    is_excessive: bool,
}

/// Puts the best of `candidates` first, then the others from better to worse, then those that do not
/// fit. Of two that cost the same, the earlier wins.
pub(crate) fn rank(
    candidates: Vec<Candidate>,
    setting: &Setting,
    message_size: u64,
) -> Vec<Candidate> {
    let share = share_to_give_up(setting, message_size);
    let numbered = candidates.iter().enumerate();
    let mut costs: Vec<Cost> =
        numbered.filter_map(|(at, one)| Some(Cost::new(at, one.plan.as_ref().ok()?))).collect();

    let mut long: Vec<Cost> = costs.iter().copied().filter(|cost| !cost.is_short).collect();
    sort(&mut long, share);
    if let Some(best) = long.first() {
        let most_work = best.work.saturating_mul(MOST_WORK_OF_SHORT);
        for cost in &mut costs {
            cost.is_excessive |= cost.is_short && cost.work > most_work;
        }
    }
    sort(&mut costs, share);
    prefer_no_secret(&mut costs);

    let mut ranked: Vec<_> = candidates.into_iter().map(|one| (usize::MAX, one)).collect();
    costs.iter().enumerate().for_each(|(place, cost)| ranked[cost.position].0 = place);
    ranked.sort_by_key(|(place, _)| *place);
    ranked.into_iter().map(|(_, candidate)| candidate).collect()
}

/// To save work, a plan may take one part in so many more bytes than the fewest.
fn share_to_give_up(setting: &Setting, message_size: u64) -> u64 {
    if message_size < LARGE_MESSAGE {
        SMALL_SHARE
    } else if 2 * setting.demand >= setting.messages || setting.held > 0 {
        CLOSE_SHARE
    } else {
        LARGE_SHARE
    }
}

/// Orders by price those that are near the fewest bytes, and then the rest. The first place goes to
/// the fewest bytes among those whose work is level with that of the lowest price.
fn sort(costs: &mut [Cost], share: u64) {
    let fewest = costs.iter().map(|cost| (cost.is_excessive, cost.bytes)).min().map_or(0, |f| f.1);
    let most_bytes = fewest.saturating_add(fewest / share);
    costs.sort_by_key(|cost| (cost.is_excessive, cost.bytes > most_bytes, cost.price()));

    let Some(&cheapest) = costs.first() else { return };
    let most_work = cheapest.work.saturating_add(cheapest.work / LEVEL_WORK_SHARE);
    let level = costs.iter().enumerate().filter(|(_, cost)| cost.work <= most_work);
    if let Some((leanest, _)) = level.min_by_key(|(_, cost)| (cost.is_excessive, cost.bytes)) {
        costs[..=leanest].rotate_right(1);
    }
}

/// Parity rows of the whole store stay private even if all servers collude. That is worth any work,
/// so they come first unless they take more bytes than the plan that would.
fn prefer_no_secret(costs: &mut [Cost]) {
    let is_as_good = |cost: &Cost| !cost.is_excessive && cost.bytes <= costs[0].bytes;
    if let Some(place) = costs.iter().position(|cost| cost.is_parity_of_all && is_as_good(cost)) {
        costs[..=place].rotate_right(1);
    }
}

impl Cost {
    fn new(position: usize, plan: &Plan) -> Self {
        Self {
            position,
            bytes: plan.wire_bytes(),
            work: plan.work(),
            is_short: plan.batch(0).footprint.kind.is_short(),
            is_parity_of_all: plan.uses_held() && plan.decodes_every_message(),
            is_excessive: plan.client_memory() > CLIENT_MEMORY,
        }
    }

    fn price(&self) -> u64 {
        self.bytes.saturating_add(self.work / WORK_PER_WIRE_BYTE)
    }
}
