use std::ops::Range;

use num_bigint::BigUint;

use crate::{ConcreteScheme, Error, Labels, Rate, Ray, Scheme, Setting, Shape, Unfit};

/// The schemes to suggest when no size is known. `auto` then stands for the first that withstands
/// the setting's faults.
const SUGGESTED: [ConcreteScheme; 5] = {
    use ConcreteScheme::*;
    [Lp, Compact, Threshold, Xor, All]
};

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
    /// The counts of labels and rows, for [`Scheme::LpSampled`].
    pub labels: Option<Labels>,
    /// Whether [`Scheme::Mds`] codes over GF(2^16).
    pub wide: bool,
    /// If it uses what the client holds: the parity rows that a server sends for its answer.
    pub parity: Option<BigUint>,
}

/// The numbers from which the rate of a scheme in closed form follows.
pub(crate) struct Sizes {
    /// How many of the servers get a query.
    pub(crate) servers: usize,
    /// L, the subpackets of a message.
    pub(crate) subpackets: usize,
    /// The subpackets that each server sends in the whole fetch.
    pub(crate) rows: usize,
}

impl Design {
    /// A design with nothing but these numbers.
    pub fn new(scheme: Scheme, servers: usize, subpackets: BigUint, rate: Rate) -> Self {
        Self {
            scheme,
            servers,
            subpackets,
            rate,
            ray: None,
            labels: None,
            wide: false,
            parity: None,
        }
    }

    /// The exact design of `scheme`, however large.
    ///
    /// [`Scheme::Auto`] stands for the optimum of [`Scheme::Lp`], or for [`Scheme::Threshold`] if
    /// there are faults to withstand. If messages are held, [`Scheme::Mds`] or [`Scheme::All`] takes
    /// its place where that has a higher rate.
    pub fn exact(setting: &Setting, scheme: Scheme) -> Result<Self, Error> {
        let usual = Self::usual(setting, scheme)?;
        if scheme.concrete().is_some() || setting.held == 0 {
            return Ok(usual);
        }
        let others = [Scheme::Mds, Scheme::All].map(|other| Self::usual(setting, other));
        let better = |best: Self, other: Self| if other.rate > best.rate { other } else { best };
        Ok(others.into_iter().flatten().fold(usual, better))
    }

    fn usual(setting: &Setting, scheme: Scheme) -> Result<Self, Error> {
        let withstanding = |scheme: &ConcreteScheme| scheme.withstands(setting).is_ok();
        let suggested = || SUGGESTED.into_iter().filter(withstanding);
        let unfit = |reason| Error::Unfit {
            scheme,
            reason,
            fitting: suggested().map(Scheme::from).collect(),
        };
        let chosen = scheme.concrete().or_else(|| suggested().next());
        let chosen = chosen.ok_or_else(|| unfit(Unfit::Faults))?;
        chosen.withstands(setting).map_err(unfit)?;
        if !chosen.planning().is_solvable(setting) {
            return Err(Error::TooLargeToSolve);
        }
        let design = chosen.planning().design(setting).map_err(unfit)?;
        Ok(design.using_held(setting).unwrap_or(design))
    }

    /// Whether queries of this design are small enough to be built at all.
    pub fn runnable(&self, setting: &Setting) -> Result<(), Unfit> {
        self.shape(setting, 0..1)?.footprint(setting.messages).map(drop)
    }

    pub(crate) fn of_sizes(scheme: Scheme, setting: &Setting, sizes: Sizes) -> Self {
        let Sizes { servers, subpackets, rows } = sizes;
        let useful = BigUint::from(setting.demand) * subpackets;
        let downloaded = BigUint::from(servers) * rows;
        let rate = Rate::new(useful, downloaded);
        Self::new(scheme, servers, subpackets.into(), rate)
    }

    pub(crate) fn concrete_scheme(&self) -> Result<ConcreteScheme, Unfit> {
        self.scheme.concrete().ok_or(Unfit::Malformed("a design must name its scheme"))
    }

    /// L as a machine word.
    pub(crate) fn subpacket_count(&self) -> Result<usize, Unfit> {
        usize::try_from(&self.subpackets).map_err(|_| Unfit::Terms)
    }

    /// The shape of the queries that decode `slots`.
    pub(crate) fn shape(&self, setting: &Setting, slots: Range<usize>) -> Result<Shape, Unfit> {
        let shape = self.concrete_scheme()?.planning().shape(setting, self, slots)?;
        let Some(parity) = &self.parity else { return Ok(shape) };
        let rows = usize::try_from(parity).map_err(|_| Unfit::TooManyRows)?;
        Ok(Shape::Parity { rows, inner: Box::new(shape) })
    }
}

/// Whether `scheme` has coefficients other than 0 and 1.
pub fn multiplies(scheme: Scheme) -> bool {
    scheme.concrete().is_some_and(|scheme| scheme.properties().multiplies)
}
