use crate::{
    ConcreteScheme, Design, Error, Limits, MAX_MESSAGE_SIZE, Plan, Scheme, Setting, Unfit,
    ranking::{Candidate, rank},
    schemes::Alternative,
};

const SMALLEST_HELD_BLOCK: usize = 128;

/// Chooses the plan that costs least. Bytes on the wire come first: upload, download and padding.
/// Among the plans that are near the fewest, work counts too.
#[derive(Clone, Copy, Debug)]
pub struct Planner {
    setting: Setting,
    message_size: u64,
    limits: Limits,
    addition_only: bool,
    computational: bool,
}

impl Planner {
    /// A planner for messages of `message_size` bytes, within the default limits.
    pub fn new(setting: Setting, message_size: u64) -> Result<Self, Error> {
        if !(1..=MAX_MESSAGE_SIZE).contains(&message_size) {
            return Err(Error::MessageSize);
        }
        let limits = Limits::default();
        Ok(Self { setting, message_size, limits, addition_only: false, computational: false })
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

    /// Lets [`Scheme::Auto`] take a scheme whose privacy rests on a cipher.
    #[must_use]
    pub fn computational(self, computational: bool) -> Self {
        Self { computational, ..self }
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
        let candidates = match ConcreteScheme::of(scheme) {
            // To name a scheme is to accept what it rests on.
            Some(named) => self.computational(true).weigh(named),
            None => schemes_of_auto().into_iter().flat_map(|one| self.weigh(one)).collect(),
        };
        rank(candidates, &self.setting, self.message_size)
    }

    fn weigh(&self, scheme: ConcreteScheme) -> Vec<Candidate> {
        let alternatives = match self.allows(scheme) {
            Ok(()) => scheme.planning().alternatives(&self.setting, self.message_size),
            Err(reason) => vec![Alternative { top: None, design: Err(reason) }],
        };
        let plan = |design| Plan::new(&self.setting, design, self.message_size, &self.limits);
        let candidate = |top, design: Result<Design, Unfit>| Candidate {
            scheme: scheme.into(),
            top,
            uses_held: design.as_ref().is_ok_and(|design| design.parity.is_some()),
            plan: design.and_then(plan).and_then(without_tiny_blocks),
        };
        let mut candidates = Vec::new();
        for Alternative { top, design } in alternatives {
            let using_held = design.as_ref().ok().and_then(|design| self.using_held(design));
            candidates.push(candidate(top, design));
            candidates.extend(using_held.map(|design| candidate(top, Ok(design))));
        }
        candidates
    }

    /// Parity rows take multiplication.
    fn using_held(&self, design: &Design) -> Option<Design> {
        design.using_held(&self.setting).filter(|_| !self.addition_only)
    }

    fn allows(&self, scheme: ConcreteScheme) -> Result<(), Unfit> {
        if self.addition_only && scheme.properties().multiplies {
            return Err(Unfit::Multiplies);
        }
        scheme.withstands(&self.setting)?;
        if scheme.is_computational() && !self.computational {
            return Err(Unfit::Computational);
        }
        Ok(())
    }
}

/// The client reads every held file for each stripe of parity rows, and no timeout bounds that. So a
/// server must not multiply the stripes by stating a tiny limit.
fn without_tiny_blocks(plan: Plan) -> Result<Plan, Unfit> {
    let stripes = plan.batch(0).stripes;
    match plan.uses_held() && stripes.count() > 1 && stripes.block_size() < SMALLEST_HELD_BLOCK {
        true => Err(Unfit::TinyBlocks),
        false => Ok(plan),
    }
}

/// The schemes that `auto` weighs, the simplest first.
fn schemes_of_auto() -> Vec<ConcreteScheme> {
    let rank = |scheme: &ConcreteScheme| scheme.properties().auto_rank;
    let mut schemes: Vec<_> = ConcreteScheme::every().filter(|s| rank(s).is_some()).collect();
    schemes.sort_by_key(rank);
    schemes
}
