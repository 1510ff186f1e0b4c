//! Download everything, from one server or from as many as it takes to outvote the faulty ones.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, require};
use crate::{Batch, Design, Footprint, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes};

/// The most messages that one query asks for.
const MAX_RANGE: usize = 4096;

pub(crate) struct All;

impl Planning for All {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::CollusionAndFaults,
            multiplies: false,
            computational: false,
            decodes_every_message: true,
            largest_batch: Some(MAX_RANGE),
            auto_rank: Some(0),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let servers = setting.tolerance.redundancy() + 1;
        let sizes = Sizes { servers, subpackets: 1, rows: setting.messages };
        Ok(Design::of_sizes(Scheme::All, setting, sizes))
    }

    fn shape(&self, _: &Setting, _: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::All { first: slots.start, count: slots.len() })
    }

    fn effort(&self, _: &Setting, _: &Design, batch: &Batch) -> Effort {
        Effort::of_terms(batch)
    }
}

pub(crate) fn footprint(messages: usize, first: usize, count: usize) -> Result<Footprint, Unfit> {
    require((1..=MAX_RANGE).contains(&count), "count out of range")?;
    require(first.saturating_add(count) <= messages, "range past the last message")?;
    Ok(Footprint {
        kind: ShapeKind::All,
        subpackets: 1,
        rows: count,
        trailer: 0,
        terms: count as u64,
        query_bytes: 0,
    })
}
