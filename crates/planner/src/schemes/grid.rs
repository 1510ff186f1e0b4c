//! A short spelling of one bit for each message, for three servers: shares of a row and of a column.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, rounds};
use crate::{Batch, Design, Footprint, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes};

/// The servers that get a query.
pub const SERVERS: usize = 3;

/// The messages, laid out row by row in a grid that is nearly square.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sides {
    /// The rows, of which the last may be incomplete.
    pub rows: usize,
    /// The messages in a row.
    pub columns: usize,
}

impl Sides {
    /// The grid of so many messages, one at least.
    pub fn new(messages: usize) -> Self {
        let columns = messages.saturating_sub(1).isqrt() + 1;
        Self { rows: messages.div_ceil(columns), columns }
    }

    /// The bits of a query for one round: two shares of the row and two of the column.
    pub fn round_bits(self) -> usize {
        2 * (self.rows + self.columns)
    }
}

pub(crate) struct Grid;

impl Planning for Grid {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: Some(rounds::MAX_ROUNDS),
            auto_rank: Some(8),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        if setting.servers < SERVERS {
            return Err(Unfit::NeedsThreeServers);
        }
        let sizes = Sizes { servers: SERVERS, subpackets: 1, rows: setting.demand };
        Ok(Design::of_sizes(Scheme::Grid, setting, sizes))
    }

    fn shape(&self, _: &Setting, _: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Grid { rounds: slots.len() })
    }

    /// For equal work a server reads every block, once for every eight rounds.
    fn effort(&self, setting: &Setting, _: &Design, batch: &Batch) -> Effort {
        let blocks_added = setting.messages as f64 * batch.slots.len().div_ceil(8) as f64;
        Effort { blocks_added, schedule_bytes: 0 }
    }
}

pub(crate) fn footprint(messages: usize, rounds: usize) -> Result<Footprint, Unfit> {
    let query_bytes = |rounds: u64| (rounds * Sides::new(messages).round_bits() as u64).div_ceil(8);
    rounds::short_footprint(ShapeKind::Grid, messages, rounds, query_bytes)
}
