//! The scheme of Banawan and Ulukus that reaches capacity when D ≥ K/2.

use std::ops::Range;

use super::{Effort, Planning, Properties, Rows, Withstands, require};
use crate::{
    Batch, Code, Design, Footprint, MAX_SERVERS, Scheme, Setting, Shape, ShapeKind, Unfit,
    design::Sizes, maxima::MOST_WIDE, shape::packed_bytes,
};

/// The narrow code needs one element of GF(2^8) for each message.
const MOST_NARROW: usize = 256;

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
        if messages > MOST_WIDE {
            return Err(Unfit::FieldTooSmall);
        }
        let rows = messages + (servers - 1) * demand;
        let sizes = Sizes { servers, subpackets: servers * servers, rows };
        Ok(Design { wide: messages > MOST_NARROW, ..Design::of_sizes(Scheme::Mds, setting, sizes) })
    }

    fn shape(&self, setting: &Setting, design: &Design, _: Range<usize>) -> Result<Shape, Unfit> {
        let (servers, demand) = (design.servers, setting.demand);
        Ok(match design.wide {
            true => Shape::WideMds { servers, demand },
            false => Shape::Mds { servers, demand },
        })
    }

    fn rows(&self, setting: &Setting, _: &Design) -> Option<Rows> {
        let all = setting.messages + (setting.servers - 1) * setting.demand;
        Some(Rows { all: all.into(), known: setting.held.into() })
    }

    fn effort(&self, setting: &Setting, design: &Design, batch: &Batch) -> Effort {
        let (mut terms, mut schedule_bytes) = (batch.footprint.terms, 0);
        if design.wide {
            let code = Code { rows: setting.messages, parity: setting.demand };
            terms += (setting.servers as u64 - 1) * code.decoding_terms();
            let places = (setting.demand * batch.footprint.subpackets * size_of::<u32>()) as u64;
            schedule_bytes =
                places + code.decoding_blocks() as u64 * batch.stripes.block_size() as u64;
        }
        // Most terms come from the cache, several times as fast.
        Effort { blocks_added: terms as f64 / 4.0, schedule_bytes }
    }
}

pub(crate) fn footprint(
    messages: usize,
    servers: usize,
    demand: usize,
) -> Result<Footprint, Unfit> {
    require(messages <= MOST_NARROW, "this shape serves at most 256 messages")?;
    measure(messages, servers, demand)
}

pub(crate) fn wide_footprint(
    messages: usize,
    servers: usize,
    demand: usize,
) -> Result<Footprint, Unfit> {
    if messages > MOST_WIDE {
        return Err(Unfit::FieldTooSmall);
    }
    let narrow = measure(messages, servers, demand)?;
    let of_a_group = Code { rows: messages, parity: demand }.encoding_terms();
    let terms = (messages * servers) as u64 + (servers as u64 - 1) * of_a_group;
    Ok(Footprint { kind: ShapeKind::WideMds, terms, ..narrow })
}

fn measure(messages: usize, servers: usize, demand: usize) -> Result<Footprint, Unfit> {
    require((2..=MAX_SERVERS).contains(&servers), "servers out of range")?;
    require((1..=messages).contains(&demand), "demand out of range")?;
    let subpackets = servers * servers;
    let coded_sums = (servers - 1) * demand;
    let seals = if is_sealed(messages, demand) { servers - 1 } else { 0 };
    Ok(Footprint {
        kind: ShapeKind::Mds,
        subpackets,
        rows: messages + coded_sums,
        inner_rows: 0,
        trailer: seals * SEAL_BYTES,
        terms: messages as u64 * (1 + coded_sums as u64),
        query_bytes: packed_bytes((messages * servers) as u64, subpackets),
    })
}
