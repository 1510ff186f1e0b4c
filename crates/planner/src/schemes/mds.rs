//! The scheme of Banawan and Ulukus that reaches capacity when D ≥ K/2.

use std::ops::Range;

use super::{Effort, Planning, Properties, Withstands, require};
use crate::{
    Batch, Design, Footprint, MAX_SERVERS, Scheme, Setting, Shape, ShapeKind, Unfit, design::Sizes,
    shape::packed_bytes,
};

/// The code needs one element of GF(2^8) for each message.
const FIELD_SIZE: usize = 256;

/// The size of the hash that seals a group of an answer.
pub const SEAL_BYTES: usize = 32;

/// Whether an answer has too few coded sums to expose every lie, and so carries seals.
pub fn is_sealed(messages: usize, demand: usize) -> bool {
    2 * demand < messages
}

pub(crate) struct Mds;

impl Planning for Mds {
    fn properties(&self) -> Properties {
        Properties {
            withstands: Withstands::LoneServers,
            multiplies: true,
            computational: false,
            decodes_every_message: false,
            largest_batch: None,
            auto_rank: Some(4),
        }
    }

    fn design(&self, setting: &Setting) -> Result<Design, Unfit> {
        let Setting { servers, messages, demand, .. } = *setting;
        if messages > FIELD_SIZE {
            return Err(Unfit::FieldTooSmall);
        }
        let rows = messages + (servers - 1) * demand;
        let sizes = Sizes { servers, subpackets: servers * servers, rows };
        Ok(Design::of_sizes(Scheme::Mds, setting, sizes))
    }

    fn shape(&self, setting: &Setting, design: &Design, _: Range<usize>) -> Result<Shape, Unfit> {
        Ok(Shape::Mds { servers: design.servers, demand: setting.demand })
    }

    fn effort(&self, _: &Setting, _: &Design, batch: &Batch) -> Effort {
        // Most terms come from the cache, several times as fast.
        Effort { blocks_added: batch.footprint.terms as f64 / 4.0, schedule_bytes: 0 }
    }
}

pub(crate) fn footprint(
    messages: usize,
    servers: usize,
    demand: usize,
) -> Result<Footprint, Unfit> {
    require(messages <= FIELD_SIZE, "mds serves at most 256 messages")?;
    require((2..=MAX_SERVERS).contains(&servers), "servers out of range")?;
    require((1..=messages).contains(&demand), "demand out of range")?;
    let subpackets = servers * servers;
    let coded_sums = (servers - 1) * demand;
    let seals = if is_sealed(messages, demand) { servers - 1 } else { 0 };
    Ok(Footprint {
        kind: ShapeKind::Mds,
        subpackets,
        rows: messages + coded_sums,
        trailer: seals * SEAL_BYTES,
        terms: messages as u64 * (1 + coded_sums as u64),
        query_bytes: packed_bytes((messages * servers) as u64, subpackets),
    })
}
