//! From a scheme, a design or a shape to the module that knows it.

use std::ops::Range;

use super::{
    Planning, Properties, all, compact, dpf, forest, grid, lp, lp_sampled, mds, parity, threshold,
    xor,
};
use crate::{
    ConcreteScheme, Design, Footprint, Scheme, Setting, Shape, Unfit, shape::check_addressable,
};

impl ConcreteScheme {
    pub(crate) fn planning(self) -> &'static dyn Planning {
        match self {
            Self::Lp => &lp::Rays::Any,
            Self::LpEquality => &lp::Rays::Equality,
            Self::BanawanUlukus => &lp::Rays::Longest,
            Self::Compact => &compact::Compact,
            Self::Mds => &mds::Mds,
            Self::All => &all::All,
            Self::Xor => &xor::Xor,
            Self::Threshold => &threshold::Threshold,
            Self::Forest => &forest::Forest,
            Self::LpSampled => &lp_sampled::LpSampled,
            Self::Grid => &grid::Grid,
            Self::Dpf => &dpf::Dpf,
        }
    }

    /// Whether enough computing power would break its privacy.
    pub fn is_computational(self) -> bool {
        self.properties().computational
    }

    pub(crate) fn properties(self) -> Properties {
        self.planning().properties()
    }

    /// Whether it withstands the setting's colluding, lying and missing servers.
    pub(crate) fn withstands(self, setting: &Setting) -> Result<(), Unfit> {
        if setting.servers == 1 && !self.properties().decodes_every_message {
            return Err(Unfit::NeedsTwoServers);
        }
        self.properties().withstands.check(setting)
    }
}

/// Whether `scheme` has coefficients other than 0 and 1.
pub fn multiplies(scheme: Scheme) -> bool {
    ConcreteScheme::of(scheme).is_some_and(|scheme| scheme.properties().multiplies)
}

impl Design {
    /// The shape of the queries that decode `slots`.
    pub(crate) fn shape(&self, setting: &Setting, slots: Range<usize>) -> Result<Shape, Unfit> {
        let shape = self.concrete_scheme()?.planning().shape(setting, self, slots)?;
        let Some(parity) = &self.parity else { return Ok(shape) };
        let rows = usize::try_from(parity).map_err(|_| Unfit::TooManyRows)?;
        Ok(Shape::Parity { rows, inner: Box::new(shape) })
    }
}

impl Shape {
    /// Checks the shape against a store of `messages` messages, and measures it.
    pub fn footprint(&self, messages: usize) -> Result<Footprint, Unfit> {
        let footprint = match *self {
            Self::Lp { subpackets, ref sums } => lp::footprint(messages, subpackets, sums),
            Self::Compact { subpackets, rounds } => {
                compact::footprint(messages, subpackets, rounds)
            }
            Self::Mds { servers, demand } => mds::footprint(messages, servers, demand),
            Self::All { first, count } => all::footprint(messages, first, count),
            Self::Threshold { subpackets, rounds } => {
                threshold::footprint(messages, subpackets, rounds)
            }
            Self::Labels(labels) => labels.footprint(messages),
            Self::Grid { rounds } => grid::footprint(messages, rounds),
            Self::Dpf { rounds } => dpf::footprint(messages, rounds),
            Self::WideMds { servers, demand } => mds::wide_footprint(messages, servers, demand),
            Self::Parity { rows, .. } => parity::footprint(self.inner_footprint(messages)?, rows),
        }?;
        check_addressable(footprint.query_bytes.max(footprint.expanded_bytes()))?;
        Ok(footprint)
    }
}
