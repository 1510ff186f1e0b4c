use crate::{Footprint, Stripes, Unfit};

/// What a server is willing to do for one query, in bytes. It tells clients, who plan within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The secret part of the query.
    pub query_bytes: u64,
    /// One stripe of the answer, which the server holds in memory.
    pub stripe_bytes: u64,
    /// The whole answer.
    pub answer_bytes: u64,
    /// The bytes added up, as counted by [`Footprint::work_bytes`].
    pub work_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            query_bytes: 32 << 20,
            stripe_bytes: 16 << 20,
            answer_bytes: 256 << 30,
            work_bytes: 16 << 40,
        }
    }
}

impl Limits {
    /// Whether a query stays within every limit.
    pub fn admit(&self, footprint: &Footprint, stripes: &Stripes) -> Result<(), Unfit> {
        let checks = [
            ("query", footprint.query_bytes, self.query_bytes),
            ("stripe", footprint.stripe_bytes(stripes.block_size()) as u64, self.stripe_bytes),
            ("answer", footprint.answer_bytes(stripes), self.answer_bytes),
            ("work", footprint.work_bytes(stripes), self.work_bytes),
        ];
        match checks.into_iter().find(|(_, needed, limit)| needed > limit) {
            Some((what, needed, limit)) => Err(Unfit::Limit { what, needed, limit }),
            None => Ok(()),
        }
    }
}

impl Footprint {
    /// The bytes in the whole answer.
    pub fn answer_bytes(&self, stripes: &Stripes) -> u64 {
        let blocks = stripes.subpacket_size().saturating_mul(self.rows as u64);
        blocks.saturating_add(stripes.count().saturating_mul(self.trailer as u64))
    }

    /// The server's work, in bytes added up. A block counts as a cache line at least and a stripe
    /// as 64 KiB more, so that tiny blocks are no way around the limit.
    pub fn work_bytes(&self, stripes: &Stripes) -> u64 {
        let per_term = stripes.subpacket_size().max(stripes.count().saturating_mul(64));
        self.terms.saturating_mul(per_term).saturating_add(stripes.count().saturating_mul(64 << 10))
    }
}
