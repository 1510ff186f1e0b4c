//! What the erasure code over GF(2^16) can do, and at what cost. `abpir-scheme` runs it.

/// The bytes of one element of its field. Every block holds a whole number of them.
pub(crate) const SYMBOL_BYTES: usize = 2;

/// The elements of its field.
const FIELD_SIZE: usize = 1 << 16;

/// A systematic code: any `rows` of its rows and parity rows together give the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// The rows that are encoded.
    pub rows: usize,
    /// The parity rows that are made of them.
    pub parity: usize,
}

impl Code {
    /// Whether the field is large enough for it.
    pub fn exists(self) -> bool {
        let in_range = |count| (1..FIELD_SIZE).contains(&count);
        in_range(self.rows) && in_range(self.parity) && self.points() <= FIELD_SIZE
    }

    /// About how many blocks are added up to encode: a transform over the fewer kind of rows, once
    /// for each so many of the other.
    pub(crate) fn encoding_terms(self) -> u64 {
        let layers = self.rows.min(self.parity).next_power_of_two().ilog2();
        self.points() as u64 * u64::from(layers + 1)
    }

    /// The same to decode, which takes two transforms over all of them.
    pub(crate) fn decoding_terms(self) -> u64 {
        self.decoding_blocks() as u64 * u64::from(self.decoding_blocks().ilog2() + 1)
    }

    /// The blocks that the decoder holds.
    pub(crate) fn decoding_blocks(self) -> usize {
        self.points().next_power_of_two()
    }

    fn points(self) -> usize {
        self.rows.min(self.parity).next_power_of_two() + self.rows.max(self.parity)
    }
}
