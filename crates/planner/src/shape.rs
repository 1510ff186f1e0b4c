use crate::{MAX_SERVERS, Unfit, small_binomial};

/// The most terms in one query of the linear program.
pub(crate) const MAX_TERMS: u64 = 1 << 22;

/// The most rounds that one query asks for in one pass over the store.
pub(crate) const MAX_ROUNDS: usize = 256;

/// The most messages that one `all` query asks for.
pub(crate) const MAX_RANGE: usize = 4096;

/// The size of the hash that seals a group of an `mds` answer.
pub const SEAL_BYTES: usize = 32;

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
}

/// Every subset of `terms` messages gets `count` sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SumCount {
    /// s.
    pub terms: usize,
    /// L_s.
    pub count: usize,
}

/// What a valid [`Shape`] amounts to on one store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// L, the blocks in a stripe of one message.
    pub subpackets: usize,
    /// The blocks in a stripe of the answer.
    pub rows: usize,
    /// The bytes that follow those blocks in every stripe.
    pub trailer: usize,
    /// The most blocks that a server adds up for one stripe.
    pub terms: u64,
    /// The length of the secret part of the query.
    pub query_bytes: u64,
}

impl Footprint {
    /// The bytes in a stripe of the answer.
    pub fn stripe_bytes(&self, block_size: usize) -> usize {
        self.rows.saturating_mul(block_size).saturating_add(self.trailer)
    }
}

/// Whether an `mds` answer has too few coded sums to expose every lie, and so carries seals.
pub fn is_sealed(messages: usize, demand: usize) -> bool {
    2 * demand < messages
}

/// The bits that tell `values` values apart.
pub fn index_bits(values: u64) -> u32 {
    u64::BITS - values.saturating_sub(1).leading_zeros()
}

impl Shape {
    /// Checks the shape against a store of `messages` messages, and measures it.
    pub fn footprint(&self, messages: usize) -> Result<Footprint, Unfit> {
        let k = messages as u64;
        let footprint = |subpackets, rows, terms, query_bits: u64| Footprint {
            subpackets,
            rows,
            trailer: 0,
            terms,
            query_bytes: query_bits.div_ceil(8),
        };
        let bits = |values: usize| u64::from(index_bits(values as u64));
        match *self {
            Self::Lp { subpackets, ref sums } => {
                let (rows, terms) = count_sums(messages, sums)?;
                require(subpackets <= 1 << 30, "too many subpackets")?;
                require(
                    terms <= k * subpackets as u64,
                    "more terms than the store has subpackets",
                )?;
                Ok(footprint(subpackets, rows, terms, terms * bits(subpackets)))
            }
            Self::Compact { subpackets, rounds } | Self::Threshold { subpackets, rounds } => {
                require((1..MAX_SERVERS).contains(&subpackets), "subpackets out of range")?;
                require((1..=MAX_ROUNDS.min(messages)).contains(&rounds), "rounds out of range")?;
                let (terms, bits) = match self {
                    Self::Compact { .. } => (k * rounds as u64, bits(subpackets + 1)),
                    _ => (k * (rounds * subpackets) as u64, 8),
                };
                Ok(footprint(subpackets, rounds, terms, terms * bits))
            }
            Self::Mds { servers, demand } => {
                require(messages <= 256, "mds serves at most 256 messages")?;
                require((2..=MAX_SERVERS).contains(&servers), "servers out of range")?;
                require((1..=messages).contains(&demand), "demand out of range")?;
                let (subpackets, coded) = (servers * servers, (servers - 1) * demand);
                let query_bits = k * servers as u64 * bits(subpackets);
                let seals = if is_sealed(messages, demand) { servers - 1 } else { 0 };
                Ok(Footprint {
                    trailer: seals * SEAL_BYTES,
                    ..footprint(subpackets, messages + coded, k * (1 + coded as u64), query_bits)
                })
            }
            Self::All { first, count } => {
                require((1..=MAX_RANGE).contains(&count), "count out of range")?;
                require(first.saturating_add(count) <= messages, "range past the last message")?;
                Ok(footprint(1, count, count as u64, 0))
            }
        }
    }
}

/// The sums and the terms in a query of the linear program.
fn count_sums(messages: usize, sums: &[SumCount]) -> Result<(usize, u64), Unfit> {
    require(!sums.is_empty(), "no sums")?;
    require(sums.is_sorted_by(|a, b| a.terms < b.terms), "sums out of order")?;
    let (mut rows, mut total) = (0, 0u64);
    for &SumCount { terms, count } in sums {
        require((1..=messages).contains(&terms) && count > 0, "sum count out of range")?;
        let of_this_size = small_binomial(messages, terms).saturating_mul(count as u64);
        total = total.saturating_add(of_this_size.saturating_mul(terms as u64));
        if total > MAX_TERMS {
            return Err(Unfit::Terms);
        }
        rows += of_this_size as usize;
    }
    Ok((rows, total))
}

fn require(condition: bool, otherwise: &'static str) -> Result<(), Unfit> {
    if condition { Ok(()) } else { Err(Unfit::Malformed(otherwise)) }
}
