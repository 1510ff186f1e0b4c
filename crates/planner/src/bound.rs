use num_bigint::BigUint;

use crate::{Rate, Setting, index_bits};

/// A rate that no scheme of any kind exceeds.
///
/// With w = ⌊K/D⌋ it is 1 / (1 + 1/N + … + 1/N^(w−1) + (K/D − w)/N^w). It assumes servers that
/// never collude or fail, so it holds, less tightly, for those that do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UpperBound {
    /// The bound.
    pub rate: Rate,
    /// False if the fraction would take thousands of digits. The series is then cut short, which
    /// gives a true bound less than 2^-60 above the exact one.
    pub exact: bool,
}

const EXACT_BITS: usize = 8192;

impl UpperBound {
    /// The bound for `setting`.
    pub fn new(setting: &Setting) -> Self {
        let Setting { servers, messages, demand, .. } = *setting;
        let exact = messages / demand * index_bits(servers as u64) as usize <= EXACT_BITS;
        let (whole, remainder) = match exact {
            true => (messages / demand, messages % demand),
            false => (64usize.div_ceil(servers.ilog2() as usize), 0),
        };
        let power = BigUint::from(servers).pow(whole as u32);
        let series = (&power - 1u8) / (servers - 1) * servers;
        Self { rate: Rate::new(power * demand, series * demand + remainder), exact }
    }
}
