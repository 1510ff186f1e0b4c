//! The query that `forest` and `lp-sampled` share: a label for every piece of the store.

use super::{Effort, require, share_read};
use crate::{Footprint, Labels, ShapeKind, Unfit, shape::packed_bytes};

/// The most rows that labels can name.
pub(crate) const MAX_ROWS: usize = 1 << 20;

const MAX_LABELS: usize = 1 << 30;

const MAX_SUBPACKETS: usize = 1 << 18;

/// The most pieces of a store, so that a `u32` numbers them.
const MAX_PIECES: u64 = 1 << 31;

/// The client's memory for each wanted piece, while it arranges the labels.
const BYTES_PER_WANTED_PIECE: u64 = 96;

impl Labels {
    /// The chance that a uniform label names a row.
    pub fn chance_taken(&self) -> f64 {
        self.rows as f64 / self.labels as f64
    }

    pub(crate) fn footprint(&self, messages: usize) -> Result<Footprint, Unfit> {
        let Self { subpackets, labels, rows, sent } = *self;
        let pieces = (messages as u64).saturating_mul(subpackets as u64);
        let in_range = (1..=MAX_SUBPACKETS).contains(&subpackets) && pieces <= MAX_PIECES;
        require(in_range, "subpackets out of range")?;
        require((1..=MAX_ROWS).contains(&rows) && rows as u64 <= pieces, "rows out of range")?;
        require((rows + 1..=MAX_LABELS).contains(&labels), "labels out of range")?;
        require((1..=rows).contains(&sent), "sent rows out of range")?;
        let (kind, query_bytes) = (ShapeKind::Labels, packed_bytes(pieces, labels));
        Ok(Footprint {
            kind,
            subpackets,
            rows: sent,
            inner_rows: 0,
            trailer: 0,
            terms: pieces,
            query_bytes,
        })
    }

    /// The effort of fetching `wanted` of `messages` messages with one such query.
    pub(super) fn effort(&self, messages: usize, wanted: usize) -> Effort {
        let pieces = messages as f64 * self.subpackets as f64;
        Effort {
            blocks_added: pieces * share_read(self.chance_taken(), pieces),
            schedule_bytes: BYTES_PER_WANTED_PIECE * wanted as u64 * self.subpackets as u64,
        }
    }
}
