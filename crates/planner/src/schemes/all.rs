//! Download everything, from one server or from as many as it takes to outvote the faulty ones.

use std::ops::Range;

use super::{Effort, Planning, Properties, Rows, Withstands, require};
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

    fn shape(
        &self,
        setting: &Setting,
        design: &Design,
        slots: Range<usize>,
    ) -> Result<Shape, Unfit> {
        // Parity rows of a range would show how many of its messages are held.
        let range = if design.parity.is_some() { 0..setting.messages } else { slots };
        Ok(Shape::All { first: range.start, count: range.len() })
    }

    fn rows(&self, setting: &Setting, _: &Design) -> Option<Rows> {
        Some(Rows { all: setting.messages.into(), known: setting.held.into() })
    }

    fn effort(&self, _: &Setting, _: &Design, batch: &Batch) -> Effort {
        Effort::of_terms(batch)
    }
}

pub(crate) fn footprint(messages: usize, first: usize, count: usize) -> Result<Footprint, Unfit> {
    require((1..=MAX_RANGE).contains(&count), "count out of range")?;
    require(first.saturating_add(count) <= messages, "range past the last message")?;
    Ok(measure(count))
}

pub(super) fn measure(count: usize) -> Footprint {
    Footprint {
        kind: ShapeKind::All,
        subpackets: 1,
        rows: count,
        inner_rows: 0,
        trailer: 0,
        terms: count as u64,
        query_bytes: 0,
    }
}
