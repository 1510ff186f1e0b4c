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

    /// Whether the row with `label` is in the answer, and its position. If it is not, the position
    /// is that of some other row, which can be touched at the same cost.
    #[inline]
    pub(crate) fn of(&self, label: u32) -> (bool, u32) {
        let position = match self.table.is_empty() {
            true => label,
            false => self.table[(label as usize).min(self.shape.rows)],
        };
        let is_sent = (position as usize) < self.shape.sent;
        let scrambled = u64::from(label.wrapping_mul(0x9E37_79B9));
        let other = ((scrambled * self.shape.sent as u64) >> 32) as u32;
        (is_sent, select_unpredictable(is_sent, position, other))
    }
}
