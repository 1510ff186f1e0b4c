//! One digit for each message and round, after Tian, Sun and Chen.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, rounds, share_read};
use crate::{
    Batch, Design, Footprint, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes,
    shape::packed_bytes,
};

pub(crate) struct Compact;

impl Planning for Compact {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: Some(rounds::MAX_ROUNDS),
            auto_rank: Some(1),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let Setting { servers, demand, .. } = *setting;
        let sizes = Sizes { servers, subpackets: servers - 1, rows: demand };
        Ok(Design::of_sizes(Scheme::Compact, setting, sizes))
    }

    fn shape(&self, _: &Setting, design: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Compact { subpackets: design.subpacket_count()?, rounds: slots.len() })
    }

    fn effort(&self, setting: &Setting, _: &Design, batch: &Batch) -> Effort {
        effort(setting, batch)
    }
}

/// A server adds each block that some round takes, once for every eight rounds.
pub(super) fn effort(setting: &Setting, batch: &Batch) -> Effort {
    let (subpackets, rounds) = (batch.footprint.subpackets as f64, batch.slots.len());
    let chance = 1.0 - (subpackets / (subpackets + 1.0)).powi(rounds as i32);
    let blocks = setting.messages as f64 * subpackets;
    let blocks_added = blocks * share_read(chance, blocks) * rounds.div_ceil(8) as f64;
    Effort { blocks_added, schedule_bytes: 0 }
}

pub(crate) fn footprint(
    messages: usize,
    subpackets: usize,
    rounds: usize,
) -> Result<Footprint, Unfit> {
    rounds::check(messages, subpackets, rounds)?;
    // A digit names one of the subpackets, or none.
    let digits = messages as u64 * rounds as u64;
    let query_bytes = packed_bytes(digits, subpackets + 1);
    Ok(Footprint {
        kind: ShapeKind::Compact,
        subpackets,
        rows: rounds,
        inner_rows: 0,
        trailer: 0,
        terms: digits,
        query_bytes,
    })
}
