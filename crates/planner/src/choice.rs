use crate::{
    Design, Error, Limits, MAX_MESSAGE_SIZE, MAX_TERMS, Plan, Scheme, Setting, Unfit,
    design::{multiplies, withstands},
    ray::Cone,
};

/// Chooses the plan with the fewest bytes on the wire: upload, download and padding.
///
/// A plan that [is slow](Plan::is_slow) must save a sixty-fourth of the bytes to be chosen.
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
        // Of two with the same bytes the earlier wins, so the simpler schemes come first.
        const AUTO: [Scheme; 6] =
            [Scheme::All, Scheme::Compact, Scheme::Xor, Scheme::Lp, Scheme::Mds, Scheme::Threshold];
        let schemes = if scheme == Scheme::Auto { &AUTO[..] } else { &[scheme] };
        let mut candidates: Vec<_> = schemes.iter().flat_map(|&one| self.weigh(one)).collect();
        candidates.sort_by_key(|c| (c.plan.is_err(), c.plan.as_ref().map_or(0, price)));
        candidates
    }

    fn weigh(&self, scheme: Scheme) -> Vec<Candidate> {
        let setting = &self.setting;
        let candidate = |top, design: Result<Design, Unfit>| Candidate {
            scheme,
            top,
            plan: design.and_then(|d| Plan::new(setting, d, self.message_size, &self.limits)),
        };
        let allowed = match self.addition_only && multiplies(scheme) {
            true => Err(Unfit::Multiplies),
            false => withstands(scheme, setting),
        };
        if let Err(reason) = allowed {
            return vec![candidate(None, Err(reason))];
        }
        let cone = Cone::new(setting);
        let on_ray = |top| {
            let ray = match cone.least_terms(top) {
                ..=MAX_TERMS => cone.ray(top).ok_or(Unfit::Unbuildable),
                _ => Err(Unfit::Terms),
            };
            candidate(Some(top), ray.map(|ray| Design::of_ray(setting, &cone, scheme, ray)))
        };
        match scheme {
            Scheme::Lp => cone.small_tops().into_iter().map(on_ray).collect(),
            Scheme::BanawanUlukus => vec![on_ray(cone.longest_top())],
            Scheme::LpEquality => {
                // Solve the program only if its answer has a chance to fit.
                let may_fit =
                    cone.small_tops().iter().any(|top| cone.equality_tops().contains(top));
                let design = may_fit.then(|| Design::exact(setting, scheme).ok()).flatten();
                vec![candidate(None, design.ok_or(Unfit::Terms))]
            }
            _ => vec![candidate(None, Design::closed_form(setting, scheme))],
        }
    }
}

fn price(plan: &Plan) -> u64 {
    plan.wire_bytes().saturating_add(if plan.is_slow() { plan.wire_bytes() / 64 } else { 0 })
}
