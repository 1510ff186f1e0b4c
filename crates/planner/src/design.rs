use std::collections::BTreeMap;

use num_bigint::BigUint;

use crate::{ConcreteScheme, Labels, Rate, Scheme, Setting, Unfit};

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

/// The smallest whole-number point on one ray of the linear program from which queries can be built.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ray {
    /// L_s by s, without the zeros.
    pub counts: BTreeMap<usize, BigUint>,
    /// The sums that each server answers.
    pub sums: BigUint,
    /// L, the subpackets of a message.
    pub subpackets: BigUint,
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

    pub(crate) fn of_sizes(scheme: Scheme, setting: &Setting, sizes: Sizes) -> Self {
        let Sizes { servers, subpackets, rows } = sizes;
        let useful = BigUint::from(setting.demand) * subpackets;
        let downloaded = BigUint::from(servers) * rows;
        let rate = Rate::new(useful, downloaded);
        Self::new(scheme, servers, subpackets.into(), rate)
    }

    pub(crate) fn concrete_scheme(&self) -> Result<ConcreteScheme, Unfit> {
        ConcreteScheme::of(self.scheme).ok_or(Unfit::Malformed("a design must name its scheme"))
    }

    /// L as a machine word.
    pub(crate) fn subpacket_count(&self) -> Result<usize, Unfit> {
        usize::try_from(&self.subpackets).map_err(|_| Unfit::Terms)
    }
}
