//! A polynomial sharing of the selection, for servers that collude, lie or go missing.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, rounds};
use crate::{Batch, Design, Footprint, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes};

pub(crate) struct Threshold;

impl Planning for Threshold {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::CollusionAndFaults,
            multiplies: true,
            computational: false,
            decodes_every_message: false,
            largest_batch: Some(rounds::MAX_ROUNDS),
            auto_rank: Some(5),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let Setting { servers, demand, tolerance, .. } = *setting;
        let subpackets = servers - usize::from(tolerance.collusion) - tolerance.redundancy();
        let sizes = Sizes { servers, subpackets, rows: demand };
        Ok(Design::of_sizes(Scheme::Threshold, setting, sizes))
    }

    fn shape(&self, _: &Setting, design: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Threshold { subpackets: design.subpacket_count()?, rounds: slots.len() })
    }

    fn effort(&self, _: &Setting, _: &Design, batch: &Batch) -> Effort {
        Effort::of_terms(batch)
    }
}

pub(crate) fn footprint(
    messages: usize,
    subpackets: usize,
    rounds: usize,
) -> Result<Footprint, Unfit> {
    rounds::check(messages, subpackets, rounds)?;
    // A weight is one byte.
    let weights = messages as u64 * rounds as u64 * subpackets as u64;
    Ok(Footprint {
        kind: ShapeKind::Threshold,
        subpackets,
        rows: rounds,
        inner_rows: 0,
        trailer: 0,
        terms: weights,
        query_bytes: weights,
    })
}
