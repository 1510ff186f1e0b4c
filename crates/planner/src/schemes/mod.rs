//! What the planner asks of a scheme, and one module for each scheme that answers it.
//!
//! A module that brings a [`Shape`] of its own also checks and measures it, in its `footprint`.

pub(crate) mod all;
pub(crate) mod compact;
mod dispatch;
pub mod dpf;
pub(crate) mod forest;
pub mod grid;
pub(crate) mod labels;
pub(crate) mod lp;
pub mod lp_sampled;
pub mod mds;
pub(crate) mod parity;
mod rounds;
pub(crate) mod threshold;
pub(crate) mod xor;

use std::ops::Range;

pub use self::dispatch::multiplies;
use self::parity::Rows;
use crate::{Batch, Design, Setting, Shape, Unfit};

/// The planner's side of a scheme. It is given public values only (SECURITY.md, rule 1).
pub(crate) trait Planning {
    /// What holds for the scheme in every setting.
    fn properties(&self) -> Properties;

    /// Whether [`design`](Self::design) would finish in reasonable time.
    fn is_solvable(&self, _setting: &Setting) -> bool {
        true
    }

    /// The best design, however large, for a setting whose faults the scheme withstands.
    fn design(&self, setting: &Setting) -> Result<Design, Unfit>;

    /// The designs to weigh once the message size is known.
    fn alternatives(&self, setting: &Setting, _message_size: u64) -> Vec<Alternative> {
        vec![Alternative { top: None, design: self.design(setting) }]
    }

    /// The shape of the queries that decode `slots`. Whether there is one must not depend on where
    /// `slots` starts.
    fn shape(
        &self,
        setting: &Setting,
        design: &Design,
        slots: Range<usize>,
    ) -> Result<Shape, Unfit>;

    /// The rows of an answer, if a client can compute equally many whichever messages it holds.
    fn rows(&self, _setting: &Setting, _design: &Design) -> Option<Rows> {
        None
    }

    /// What `batch` takes beside its bytes.
    fn effort(&self, setting: &Setting, design: &Design, batch: &Batch) -> Effort;
}

/// A scheme's part in the estimates of `cost.rs`.
#[derive(Default)]
pub(crate) struct Effort {
    /// The blocks that one server adds up for a stripe.
    pub(crate) blocks_added: f64,
    /// The client's memory for building the queries and for decoding, beside queries and stripes.
    pub(crate) schedule_bytes: u64,
}

impl Effort {
    /// The effort of a scheme that adds each of its terms and needs no schedule to speak of.
    fn of_terms(batch: &Batch) -> Self {
        Self { blocks_added: batch.footprint.terms as f64, schedule_bytes: 0 }
    }
}

/// The blocks that share a budget of equal work. With more, its margin is a smaller share of them.
pub const GROUP_BLOCKS: usize = 1 << 16;

/// The margin of a budget for n blocks is so many times √n.
pub const BUDGET_MARGIN: f64 = 3.5;

/// The share of so many `blocks` that a server reads if a query takes each with `chance`.
fn share_read(chance: f64, blocks: f64) -> f64 {
    (chance + BUDGET_MARGIN / blocks.min(GROUP_BLOCKS as f64).sqrt()).min(1.0)
}

/// The fixed facts about a scheme. There are no defaults: each scheme states all of them.
pub(crate) struct Properties {
    pub(crate) withstands: Withstands,
    /// Whether it has coefficients other than 0 and 1.
    pub(crate) multiplies: bool,
    /// Whether enough computing power would break its privacy.
    pub(crate) computational: bool,
    /// Whether the client decodes every message that it lacks, and not just the D wanted.
    pub(crate) decodes_every_message: bool,
    /// The most messages that one query decodes, or `None` if one query must decode them all.
    pub(crate) largest_batch: Option<usize>,
    /// Of two schemes that cost the same, `auto` takes the lower rank, so the simpler has it.
    /// `None` keeps the scheme out of `auto`.
    pub(crate) auto_rank: Option<u8>,
}

/// The worst servers against which a scheme is private and correct.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Withstands {
    /// Each server sees only its own query, and must answer it rightly.
    LoneServers,
    /// Servers may pool their queries.
    Collusion,
    /// They may also lie or be missing.
    CollusionAndFaults,
}

/// One design that a scheme offers, or why that one cannot be built.
pub(crate) struct Alternative {
    /// As in [`Candidate::top`](crate::Candidate::top).
    pub(crate) top: Option<usize>,
    pub(crate) design: Result<Design, Unfit>,
}

impl Withstands {
    /// Whether this is enough for the setting's colluding, lying and missing servers.
    pub(crate) fn check(self, setting: &Setting) -> Result<(), Unfit> {
        if setting.tolerance.redundancy() > 0 && self < Self::CollusionAndFaults {
            Err(Unfit::Faults)
        } else if setting.tolerance.collusion > 1 && self < Self::Collusion {
            Err(Unfit::Collusion)
        } else {
            Ok(())
        }
    }
}

/// Refuses a shape for the reason given, unless `condition` holds.
fn require(condition: bool, otherwise: &'static str) -> Result<(), Unfit> {
    if condition { Ok(()) } else { Err(Unfit::Malformed(otherwise)) }
}
