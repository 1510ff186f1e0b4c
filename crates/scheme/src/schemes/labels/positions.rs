//! Where each row lies in an answer. That follows from the labels, never from a row's value.

use std::hint::select_unpredictable;

use abpir_planner::Labels;

use crate::bits::Packed;

pub(crate) struct Positions {
    shape: Labels,
    /// For each row, its position or [`ABSENT`]; then one more `ABSENT` for all other labels. It is
    /// empty if every row is sent.
    table: Vec<u32>,
    /// How many positions hold a row. If that exceeds those that are sent, the answer is cut short.
    pub(crate) filled: usize,
}

const ABSENT: u32 = u32::MAX;

impl Positions {
    /// For a query of `pieces` labels. It does not branch on them (SECURITY.md, rule 1).
    pub(crate) fn new(shape: Labels, query: &Packed, pieces: usize) -> Self {
        if shape.sent == shape.rows {
            return Self { shape, table: Vec::new(), filled: shape.rows };
        }
        let mut table = vec![0; shape.rows + 1];
        (0..pieces).for_each(|piece| table[(query.get(piece) as usize).min(shape.rows)] = 1);
        table[shape.rows] = 0;

        let mut filled = 0;
        for entry in &mut table {
            let holds_a_piece = *entry;
            let is_sent = (holds_a_piece == 1) & (filled < shape.sent as u32);
            *entry = select_unpredictable(is_sent, filled, ABSENT);
            filled += holds_a_piece;
        }
        Self { shape, table, filled: filled as usize }
    }

    /// Replaces each of `labels` with the number that [`locate`] takes, so that a server need not
    /// look it up again for every stripe.
    pub(super) fn in_place_of(&self, mut labels: Packed, pieces: usize) -> Packed {
        if !self.table.is_empty() {
            (0..pieces).for_each(|piece| labels.replace(piece, self.number(labels.get(piece))));
        }
        labels
    }

    /// See [`locate`].
    pub(crate) fn of(&self, label: u32) -> (bool, u32) {
        locate(self.number(label), self.shape.sent)
    }

    /// The position of the row with `label`, or a label that is no position if it is not sent.
    fn number(&self, label: u32) -> u32 {
        let Some(&position) = self.table.get((label as usize).min(self.shape.rows)) else {
            return label;
        };
        select_unpredictable(position != ABSENT, position, label.max(self.shape.sent as u32))
    }
}

/// Whether `number` is a position among the `sent` ones, and that position. If it is not, the
/// position is that of some other row, which can be touched at the same cost.
#[inline]
pub(super) fn locate(number: u32, sent: usize) -> (bool, u32) {
    let is_sent = (number as usize) < sent;
    let scrambled = u64::from(number.wrapping_mul(0x9E37_79B9));
    let other = ((scrambled * sent as u64) >> 32) as u32;
    (is_sent, select_unpredictable(is_sent, number, other))
}
