//! Side information, after Shariatpanahi, Siavoshani and Maddah-Ali.
//!
//! A client that holds M messages can compute q of the p rows of each answer, and q is the same
//! whichever M they are. So a server sends p − q parity rows in place of the p.

use num_bigint::BigUint;

use super::{all, require};
use crate::{Code, ConcreteScheme, Design, Footprint, Rate, Setting, Shape, ShapeKind, Unfit};

/// The rows of one server's answer.
pub(crate) struct Rows {
    /// p.
    pub(crate) all: BigUint,
    /// q, those that are sums over held messages alone.
    pub(crate) known: BigUint,
}

impl Design {
    /// The same design with parity rows for answers, if it can use what the client holds.
    pub fn using_held(&self, setting: &Setting) -> Option<Self> {
        let planning = ConcreteScheme::of(self.scheme).filter(|_| setting.held > 0)?.planning();
        let Rows { all, known } = planning.rows(setting, self)?;
        let parity = &all - known;
        let rate = &self.rate * Rate::new(all, parity.clone());
        Some(Self { rate, parity: Some(parity), ..self.clone() })
    }
}

impl Shape {
    /// The shape whose answer the parity rows are made of, or else this one.
    pub fn inner(&self) -> &Self {
        if let Self::Parity { inner, .. } = self { inner } else { self }
    }

    /// The measure of the [`inner`](Self::inner) shape.
    pub fn inner_footprint(&self, messages: usize) -> Result<Footprint, Unfit> {
        let Self::Parity { inner, .. } = self else { return self.footprint(messages) };
        match **inner {
            Self::All { first: 0, count } if count == messages => Ok(all::measure(count)),
            Self::Lp { .. } | Self::Mds { .. } | Self::WideMds { .. } => inner.footprint(messages),
            Self::All { .. }
            | Self::Compact { .. }
            | Self::Threshold { .. }
            | Self::Labels(_)
            | Self::Grid { .. }
            | Self::Dpf { .. }
            | Self::Parity { .. } => {
                Err(Unfit::Malformed("parity rows are made of lp, mds or the whole store"))
            }
        }
    }
}

pub(crate) fn footprint(inner: Footprint, rows: usize) -> Result<Footprint, Unfit> {
    require((1..=inner.rows).contains(&rows), "parity rows out of range")?;
    let code = Code { rows: inner.rows, parity: rows };
    if !code.exists() {
        return Err(Unfit::TooManyRows);
    }
    Ok(Footprint {
        kind: ShapeKind::Parity,
        rows,
        inner_rows: inner.rows,
        terms: inner.terms + code.encoding_terms(),
        ..inner
    })
}
