//! An XOR sharing of the selection. Its queries have the shape of `compact` with one subpacket.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, compact, rounds};
use crate::{Batch, Design, Scheme, Setting, Shape, Unfit, design::Sizes};

pub(crate) struct Xor;

impl Planning for Xor {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::Collusion,
            multiplies: false,
            computational: false,
            decodes_every_message: false,
            largest_batch: Some(rounds::MAX_ROUNDS),
            auto_rank: Some(2),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let servers = usize::from(setting.tolerance.collusion) + 1;
        let sizes = Sizes { servers, subpackets: 1, rows: setting.demand };
        Ok(Design::of_sizes(Scheme::Xor, setting, sizes))
    }

    fn shape(&self, _: &Setting, _: &Design, slots: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Compact { subpackets: 1, rounds: slots.len() })
    }

    fn effort(&self, setting: &Setting, _: &Design, batch: &Batch) -> Effort {
        compact::effort(setting, batch)
    }
}
