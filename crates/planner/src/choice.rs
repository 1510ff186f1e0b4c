use crate::{
    ConcreteScheme, Error, Limits, MAX_MESSAGE_SIZE, Plan, Scheme, Setting, Unfit,
    schemes::Alternative,
};

/// A byte on the wire weighs as much as so many bytes of [work](Plan::work).
const WORK_PER_WIRE_BYTE: u64 = 1024;

/// To save work, a plan may take a fiftieth more bytes than the fewest if messages have 64 KiB or
/// more, and a tenth more if they are smaller.
const LARGE_MESSAGE: u64 = 64 << 10;
const LARGE_SHARE: u64 = 50;
const SMALL_SHARE: u64 = 10;

/// Work is an estimate, so two plans whose work differs by a fiftieth or less count as level.
const LEVEL_WORK_SHARE: u64 = 50;

/// The [memory](Plan::client_memory) that leaves a client under 128 MiB with its own code and its
/// connections' buffers. A plan that needs more is taken only if there is no other.
pub const CLIENT_MEMORY: u64 = 88 << 20;

/// Chooses the plan that costs least. Bytes on the wire come first: upload, download and padding.
/// Among the plans that are near the fewest, work counts too.
#[derive(Clone, Copy, Debug)]
pub struct Planner {
    setting: Setting,
    message_size: u64,
    limits: Limits,
    addition_only: bool,
}

/// One way to fetch that the planner weighed.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The scheme.
    pub scheme: Scheme,
    /// For a ray of the linear program, the terms in its longest sums.
    pub top: Option<usize>,
    /// Its plan, or why it has none.
    pub plan: Result<Plan, Unfit>,
}

impl Planner {
    /// A planner for messages of `message_size` bytes, within the default limits.
    pub fn new(setting: Setting, message_size: u64) -> Result<Self, Error> {
        if !(1..=MAX_MESSAGE_SIZE).contains(&message_size) {
            return Err(Error::MessageSize);
        }
        Ok(Self { setting, message_size, limits: Limits::default(), addition_only: false })
    }

    /// Keeps within these limits.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Keeps to schemes whose coefficients are 0 and 1.
    #[must_use]
    pub fn addition_only(self, addition_only: bool) -> Self {
        Self { addition_only, ..self }
    }

    /// The cheapest plan of `scheme`.
    pub fn plan(&self, scheme: Scheme) -> Result<Plan, Error> {
        let cheapest = self.candidates(scheme).into_iter().next();
        cheapest.map_or(Err(Unfit::Terms), |candidate| candidate.plan).map_err(|reason| {
            let mut fitting = Vec::new();
            for candidate in self.candidates(Scheme::Auto) {
                if candidate.plan.is_ok() && !fitting.contains(&candidate.scheme) {
                    fitting.push(candidate.scheme);
                }
            }
            Error::Unfit { scheme, reason, fitting }
        })
    }

    /// What `scheme` chooses among, cheapest first. Those that do not fit come last.
    pub fn candidates(&self, scheme: Scheme) -> Vec<Candidate> {
        let schemes = scheme.concrete().map_or_else(schemes_of_auto, |named| vec![named]);
        let mut candidates: Vec<_> = schemes.into_iter().flat_map(|one| self.weigh(one)).collect();
        rank(&mut candidates, self.message_size);
        candidates
    }

    fn weigh(&self, scheme: ConcreteScheme) -> Vec<Candidate> {
        let alternatives = match self.allows(scheme) {
            Ok(()) => scheme.planning().alternatives(&self.setting, self.message_size),
            Err(reason) => vec![Alternative { top: None, design: Err(reason) }],
        };
        let plan = |design| Plan::new(&self.setting, design, self.message_size, &self.limits);
        let candidate = |Alternative { top, design }| Candidate {
            scheme: scheme.into(),
            top,
            plan: design.and_then(plan),
        };
        alternatives.into_iter().map(candidate).collect()
    }

    fn allows(&self, scheme: ConcreteScheme) -> Result<(), Unfit> {
        if self.addition_only && scheme.properties().multiplies {
            return Err(Unfit::Multiplies);
        }
        scheme.withstands(&self.setting)
    }
}

/// The schemes that `auto` weighs, the simplest first.
fn schemes_of_auto() -> Vec<ConcreteScheme> {
    let rank = |scheme: &ConcreteScheme| scheme.properties().auto_rank;
    let mut schemes: Vec<_> = ConcreteScheme::every().filter(|s| rank(s).is_some()).collect();
    schemes.sort_by_key(rank);
    schemes
}

/// Orders `candidates`: first those that keep to the client's memory and are near the fewest bytes
/// among those, each by its price. The sort is stable, so of two with the same price the earlier wins.
fn rank(candidates: &mut [Candidate], message_size: u64) {
    let is_too_large = |plan: &Plan| plan.client_memory() > CLIENT_MEMORY;
    let plans = candidates.iter().filter_map(|candidate| candidate.plan.as_ref().ok());
    let fewest = plans.map(|plan| (is_too_large(plan), plan.wire_bytes())).min().map_or(0, |f| f.1);
    let share = if message_size >= LARGE_MESSAGE { LARGE_SHARE } else { SMALL_SHARE };
    let most_bytes = fewest.saturating_add(fewest / share);

    let price = |plan: &Plan| plan.wire_bytes().saturating_add(plan.work() / WORK_PER_WIRE_BYTE);
    let standing = |plan: &Plan| (is_too_large(plan), plan.wire_bytes() > most_bytes, price(plan));
    candidates.sort_by_cached_key(|c| (c.plan.is_err(), c.plan.as_ref().ok().map(standing)));
    if let Some(leaner) = leaner_than_first(candidates) {
        candidates[..=leaner].rotate_right(1);
    }
}

/// The position of a plan that takes fewer bytes than the first for work that is level with its own.
fn leaner_than_first(candidates: &[Candidate]) -> Option<usize> {
    let mut plans = candidates.iter().map_while(|candidate| candidate.plan.as_ref().ok());
    let first = plans.next()?;
    let most_work = first.work().saturating_add(first.work() / LEVEL_WORK_SHARE);
    let is_leaner = |plan: &Plan| {
        plan.wire_bytes() < first.wire_bytes()
            && plan.work() <= most_work
            && plan.client_memory() <= CLIENT_MEMORY
    };
    plans.position(is_leaner).map(|after_first| after_first + 1)
}
