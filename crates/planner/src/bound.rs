use num_bigint::BigUint;

use crate::{Rate, Setting, index_bits};

/// A rate that no scheme of any kind exceeds.
///
/// With w = ⌊K/D⌋ it is 1 / (1 + 1/N + … + 1/N^(w−1) + (K/D − w)/N^w). It assumes servers that
/// never collude or fail, so it holds, less tightly, for those that do. A client that holds M
/// messages does no better than one whose store lacks them, so K − M then takes the place of K.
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
        let lacking = setting.messages - setting.held;
        // At best, all but so many of the wanted messages are held and cost nothing.
        let fetched = setting.demand.min(lacking);
        let Self { rate, exact } = Self::with_nothing_held(setting.servers, lacking, fetched);
        Self { rate: rate * Rate::new(setting.demand.into(), fetched.into()), exact }
    }

    fn with_nothing_held(servers: usize, messages: usize, demand: usize) -> Self {
        if servers == 1 {
            return Self { rate: Rate::new(demand.into(), messages.into()), exact: true };
        }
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
