use num_bigint::BigUint;

use crate::{Error, Rate, Ray, Scheme, Setting, Shape, Unfit, ray::Cone};

/// A scheme in one setting, before any message size is known.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Design {
    /// The scheme; never [`Scheme::Auto`].
    pub scheme: Scheme,
    /// How many of the servers get a query.
    pub servers: usize,
    /// L, the subpackets of a message.
    pub subpackets: BigUint,
    /// The rate, with upload and padding left out.
    pub rate: Rate,
    /// The counts of sums, for the schemes of the linear program.
    pub ray: Option<Ray>,
}

impl Design {
    /// The exact design of `scheme`, however large.
    ///
    /// [`Scheme::Auto`] stands for the optimum of [`Scheme::Lp`], or for [`Scheme::Threshold`] if
    /// there are faults to withstand.
    pub fn exact(setting: &Setting, scheme: Scheme) -> Result<Self, Error> {
        let unfit = |reason| Error::Unfit { scheme, reason, fitting: tolerant(setting) };
        let scheme = match scheme {
            Scheme::Auto if withstands(Scheme::Lp, setting).is_ok() => Scheme::Lp,
            Scheme::Auto => Scheme::Threshold,
            forced => forced,
        };
        withstands(scheme, setting).map_err(unfit)?;
        let cone = Cone::new(setting);
        let tops = match scheme {
            Scheme::Lp => 1..=setting.messages,
            Scheme::LpEquality => cone.equality_tops(),
            Scheme::BanawanUlukus => cone.longest_top()..=cone.longest_top(),
            _ => return Self::closed_form(setting, scheme).map_err(unfit),
        };
        let ray = cone.best(tops)?.ok_or_else(|| unfit(Unfit::Unbuildable))?;
        Ok(Self::of_ray(setting, &cone, scheme, ray))
    }

    /// Whether queries of this design are small enough to be built at all.
    pub fn runnable(&self, setting: &Setting) -> Result<(), Unfit> {
        self.shape(setting, 0, 1)?.footprint(setting.messages).map(drop)
    }

    pub(crate) fn of_ray(setting: &Setting, cone: &Cone, scheme: Scheme, ray: Ray) -> Self {
        let (subpackets, rate) = (ray.subpackets.clone(), cone.rate(&ray));
        Self { scheme, servers: setting.servers, subpackets, rate, ray: Some(ray) }
    }

    /// The design of a scheme that needs no linear program.
    pub(crate) fn closed_form(setting: &Setting, scheme: Scheme) -> Result<Self, Unfit> {
        let Setting { servers: n, messages: k, demand: d, tolerance } = *setting;
        let collusion = usize::from(tolerance.collusion);
        // The servers asked, the subpackets of a message, and the subpackets in one answer.
        let (servers, subpackets, answer) = match scheme {
            Scheme::Compact => (n, n - 1, d),
            Scheme::Mds if k > 256 => return Err(Unfit::FieldTooSmall),
            Scheme::Mds => (n, n * n, k + (n - 1) * d),
            Scheme::Xor => (collusion + 1, 1, d),
            Scheme::Threshold => (n, n - collusion - tolerance.redundancy(), d),
            _ => (tolerance.redundancy() + 1, 1, k),
        };
        let rate = Rate::new(BigUint::from(d) * subpackets, BigUint::from(servers) * answer);
        Ok(Self { scheme, servers, subpackets: subpackets.into(), rate, ray: None })
    }

    /// The shape of the query that decodes `count` messages, from the `first` on.
    pub(crate) fn shape(
        &self,
        setting: &Setting,
        first: usize,
        count: usize,
    ) -> Result<Shape, Unfit> {
        if let Some(ray) = &self.ray {
            return ray.shape();
        }
        let subpackets = usize::try_from(&self.subpackets).map_err(|_| Unfit::Terms)?;
        Ok(match self.scheme {
            Scheme::Compact | Scheme::Xor => Shape::Compact { subpackets, rounds: count },
            Scheme::Threshold => Shape::Threshold { subpackets, rounds: count },
            Scheme::Mds => Shape::Mds { servers: self.servers, demand: setting.demand },
            _ => Shape::All { first, count },
        })
    }
}

/// Whether `scheme` has coefficients other than 0 and 1.
pub fn multiplies(scheme: Scheme) -> bool {
    matches!(scheme, Scheme::Mds | Scheme::Threshold)
}

/// Whether `scheme` withstands the setting's colluding, lying and missing servers.
pub(crate) fn withstands(scheme: Scheme, setting: &Setting) -> Result<(), Unfit> {
    match scheme {
        Scheme::All | Scheme::Threshold => Ok(()),
        _ if setting.tolerance.redundancy() > 0 => Err(Unfit::Faults),
        Scheme::Xor => Ok(()),
        _ if setting.tolerance.collusion > 1 => Err(Unfit::Collusion),
        _ => Ok(()),
    }
}

/// The schemes to suggest when no size is known, starting with the one that `auto` stands for.
fn tolerant(setting: &Setting) -> Vec<Scheme> {
    let schemes = [Scheme::Lp, Scheme::Compact, Scheme::Threshold, Scheme::Xor, Scheme::All];
    schemes.into_iter().filter(|&scheme| withstands(scheme, setting).is_ok()).collect()
}
