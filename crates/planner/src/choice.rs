use crate::{
    ConcreteScheme, Error, Limits, MAX_MESSAGE_SIZE, Plan, Scheme, Setting, Unfit,
    ranking::{Candidate, rank},
    schemes::Alternative,
};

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
        let candidates = match scheme.concrete() {
            // To name a scheme is to accept what it rests on.
            Some(named) => self.computational(true).weigh(named),
            None => schemes_of_auto().into_iter().flat_map(|one| self.weigh(one)).collect(),
        };
        rank(candidates, self.message_size)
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
        scheme.withstands(&self.setting)?;
        if scheme.is_computational() && !self.computational {
            return Err(Unfit::Computational);
        }
        Ok(())
    }
}

/// The schemes that `auto` weighs, the simplest first.
fn schemes_of_auto() -> Vec<ConcreteScheme> {
    let rank = |scheme: &ConcreteScheme| scheme.properties().auto_rank;
    let mut schemes: Vec<_> = ConcreteScheme::every().filter(|s| rank(s).is_some()).collect();
    schemes.sort_by_key(rank);
    schemes
}
