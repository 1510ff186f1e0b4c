//! Any demand in one pass, at rate 1 − 1/N. The wanted pieces are the edges of a tree on the labels.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands};
use crate::{Batch, Design, Labels, Scheme, Setting, Shape, Unfit, design::Sizes};

/// With more rows, a stripe that fits the client's memory has blocks of under a cache line.
const LARGEST_BATCH: usize = 1 << 17;

pub(crate) struct Forest;

impl Planning for Forest {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: Some(LARGEST_BATCH),
            auto_rank: Some(6),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let Setting { servers, demand, .. } = *setting;
        let sizes = Sizes { servers, subpackets: servers - 1, rows: demand };
        Ok(Design::of_sizes(Scheme::Forest, setting, sizes))
    }

    fn shape(&self, setting: &Setting, _: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Labels(labels(setting, slots.len())))
    }

    fn effort(&self, setting: &Setting, _: &Design, batch: &Batch) -> Effort {
        labels(setting, batch.slots.len()).effort(setting.messages, batch.slots.len())
    }
}

/// A tree with D edges has D + 1 vertices. The row of its root is never needed.
fn labels(setting: &Setting, wanted: usize) -> Labels {
    Labels { subpackets: setting.servers - 1, labels: wanted + 1, rows: wanted, sent: wanted }
}
