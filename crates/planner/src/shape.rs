use crate::{Code, Stripes, Unfit, erasure::SYMBOL_BYTES};

/// The public part of a query. It fixes the length of the secret part and of the answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// XOR sums over every subset of the listed sizes.
    Lp {
        /// L, the subpackets of a message.
        subpackets: usize,
        /// How many sums each subset gets, in ascending order of size.
        sums: Vec<SumCount>,
    },
    /// In each round, the XOR of at most one subpacket of every message.
    Compact {
        /// L, the subpackets of a message.
        subpackets: usize,
        /// The number of rounds.
        rounds: usize,
    },
    /// One subpacket of every message, then coded sums for each other server.
    Mds {
        /// N.
        servers: usize,
        /// D.
        demand: usize,
    },
    /// A range of messages, whole.
    All {
        /// The first message.
        first: usize,
        /// The number of messages.
        count: usize,
    },
    /// In each round, a weighted sum of every subpacket of every message.
    Threshold {
        /// L, the subpackets of a message.
        subpackets: usize,
        /// The number of rounds.
        rounds: usize,
    },
    /// For each row, the XOR of the pieces that have its label.
    Labels(Labels),
    /// In each round, the XOR of the messages that shares of a row and of a column select.
    Grid {
        /// The number of rounds.
        rounds: usize,
    },
    /// In each round, the XOR of the messages that a key of a point function selects.
    Dpf {
        /// The number of rounds.
        rounds: usize,
    },
    /// Like [`Mds`](Self::Mds), with a code over GF(2^16).
    WideMds {
        /// N.
        servers: usize,
        /// D.
        demand: usize,
    },
    /// Parity rows in place of the rows of another shape's answer.
    Parity {
        /// The number of parity rows.
        rows: usize,
        /// That other shape.
        inner: Box<Shape>,
    },
}

/// Every subset of `terms` messages gets `count` sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SumCount {
    /// s.
    pub terms: usize,
    /// L_s.
    pub count: usize,
}

/// A piece is one subpacket of one message. Row v is the XOR of the pieces that have label v.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Labels {
    /// L, the subpackets of a message.
    pub subpackets: usize,
    /// Every label is below this.
    pub labels: usize,
    /// The labels below this name a row. A piece with any other label is left out.
    pub rows: usize,
    /// The rows in the answer. If that is fewer than `rows`, they are the first that hold a piece,
    /// and then zeros.
    pub sent: usize,
}

/// A [`Shape`] without its numbers. The value is the number of its field in the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`Shape` documents each variant")]
pub enum ShapeKind {
    Lp = 4,
    Compact = 5,
    Mds = 6,
    All = 7,
    Threshold = 8,
    Labels = 9,
    Grid = 10,
    Dpf = 11,
    WideMds = 12,
    Parity = 13,
}

impl ShapeKind {
    /// Whether a server expands such a query to one bit for each message and round.
    pub(crate) fn is_short(self) -> bool {
        matches!(self, Self::Grid | Self::Dpf)
    }

    /// The size of its blocks is a multiple of this.
    pub(crate) fn symbol_bytes(self) -> usize {
        if matches!(self, Self::WideMds | Self::Parity) { SYMBOL_BYTES } else { 1 }
    }
}

/// What a valid [`Shape`] amounts to on one store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// Which shape it is.
    pub kind: ShapeKind,
    /// L, the blocks in a stripe of one message.
    pub subpackets: usize,
    /// The blocks in a stripe of the answer.
    pub rows: usize,
    /// If those are parity rows, the rows that they are made of; otherwise 0.
    pub inner_rows: usize,
    /// The bytes that follow those blocks in every stripe.
    pub trailer: usize,
    /// The most blocks that a query takes in one stripe. For equal work a server may read others too.
    pub terms: u64,
    /// The length of the secret part of the query.
    pub query_bytes: u64,
}

impl Footprint {
    /// The bytes in a stripe of the answer.
    pub fn stripe_bytes(&self, block_size: usize) -> usize {
        self.rows.saturating_mul(block_size).saturating_add(self.trailer)
    }

    /// How messages of `message_size` bytes are cut up, given the wish for a block size.
    pub fn stripes(&self, message_size: u64, block_size: usize) -> Stripes {
        Stripes::new(message_size, self.subpackets, block_size).of_symbols(self.kind.symbol_bytes())
    }

    /// The code, if its rows are parity rows.
    pub fn parity_code(&self) -> Option<Code> {
        (self.inner_rows > 0).then_some(Code { rows: self.inner_rows, parity: self.rows })
    }

    /// The most memory that a server takes for one stripe with blocks of `block_size`. The erasure
    /// code works on copies of its rows, and of a group of a wide `mds`.
    pub fn working_bytes(&self, block_size: usize) -> usize {
        let coded = if self.kind == ShapeKind::WideMds { self.rows } else { self.inner_rows };
        let copies = coded.saturating_mul(block_size).saturating_mul(3);
        self.stripe_bytes(block_size).saturating_add(copies)
    }

    /// The most rows of a stripe that a server makes: those that it sends, or those that it encodes.
    pub(crate) fn most_rows(&self) -> usize {
        self.rows.max(self.inner_rows)
    }

    /// What a short query expands to. Any other counts as 0.
    pub(crate) fn expanded_bytes(&self) -> u64 {
        if self.kind.is_short() { self.terms.div_ceil(8) } else { 0 }
    }
}

/// The bits that tell `values` values apart.
pub fn index_bits(values: u64) -> u32 {
    u64::BITS - values.saturating_sub(1).leading_zeros()
}

/// The length of `count` packed numbers, each below `bound`.
pub fn packed_bytes(count: u64, bound: usize) -> u64 {
    (count * u64::from(index_bits(bound as u64))).div_ceil(8)
}

/// Refuses queries whose bits a `usize` cannot count, which can happen where it has 32 bits.
pub(crate) fn check_addressable(query_bytes: u64) -> Result<(), Unfit> {
    let limit = (usize::MAX / 8) as u64;
    match query_bytes <= limit {
        true => Ok(()),
        false => Err(Unfit::Limit { what: "query", needed: query_bytes, limit }),
    }
}
