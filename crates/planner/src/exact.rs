//! The design of a scheme before any message size is known.

use crate::{ConcreteScheme, Design, Error, Scheme, Setting, Unfit};

/// The schemes to suggest when no size is known. `auto` then stands for the first that withstands
/// the setting's faults.
const SUGGESTED: [ConcreteScheme; 5] = {
    use ConcreteScheme::*;
    [Lp, Compact, Threshold, Xor, All]
};

impl Design {
    /// The exact design of `scheme`, however large.
    ///
    /// [`Scheme::Auto`] stands for the optimum of [`Scheme::Lp`], or for [`Scheme::Threshold`] if
    /// there are faults to withstand. If messages are held, [`Scheme::Mds`] or [`Scheme::All`] takes
    /// its place where that has a higher rate.
    pub fn exact(setting: &Setting, scheme: Scheme) -> Result<Self, Error> {
        let usual = Self::usual(setting, scheme)?;
        if ConcreteScheme::of(scheme).is_some() || setting.held == 0 {
            return Ok(usual);
        }
        let others = [Scheme::Mds, Scheme::All].map(|other| Self::usual(setting, other));
        let better = |best: Self, other: Self| if other.rate > best.rate { other } else { best };
        Ok(others.into_iter().flatten().fold(usual, better))
    }

    fn usual(setting: &Setting, scheme: Scheme) -> Result<Self, Error> {
        let withstanding = |scheme: &ConcreteScheme| scheme.withstands(setting).is_ok();
        let suggested = || SUGGESTED.into_iter().filter(withstanding);
        let unfit = |reason| {
            let solvable = suggested().filter(|other| other.planning().is_solvable(setting));
            Error::Unfit { scheme, reason, fitting: solvable.map(Scheme::from).collect() }
        };
        let chosen = ConcreteScheme::of(scheme).or_else(|| suggested().next());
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
}
