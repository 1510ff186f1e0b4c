use crate::{Footprint, ShapeKind, Stripes, Unfit};

/// Under `labels`, a server cannot interrupt its work within one stripe of one message.
const MAX_MESSAGE_STRIPE: u64 = 512 << 20;

/// Nor within one stripe of `lp`, or of parity rows. Other clients wait meanwhile.
const MAX_STRIPE_WORK: u64 = 8 << 30;

/// What a server is willing to do for one query, in bytes. It tells clients, who plan within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The secret part of the query, and what a short one expands to.
    pub query_bytes: u64,
    /// One stripe of the answer, which the server holds in memory.
    pub stripe_bytes: u64,
    /// The whole answer.
    pub answer_bytes: u64,
    /// The bytes added up, as counted by [`Footprint::work_bytes`].
    pub work_bytes: u64,
    /// The shapes of query that it knows.
    pub shapes: Shapes,
}

/// A set of [`ShapeKind`]s, with one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shapes(pub u64);

impl Shapes {
    /// Those that every server knows, also one that does not say.
    pub const FIRST: Self = Self(0)
        .with(ShapeKind::Lp)
        .with(ShapeKind::Compact)
        .with(ShapeKind::Mds)
        .with(ShapeKind::All)
        .with(ShapeKind::Threshold);

    /// Those of this release.
    pub const CURRENT: Self = Self::FIRST
        .with(ShapeKind::Labels)
        .with(ShapeKind::Grid)
        .with(ShapeKind::Dpf)
        .with(ShapeKind::WideMds)
        .with(ShapeKind::Parity);

    /// Those that are also in `other`.
    #[must_use]
    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    const fn with(self, kind: ShapeKind) -> Self {
        Self(self.0 | 1 << kind as u64)
    }

    fn contains(self, kind: ShapeKind) -> bool {
        self.with(kind) == self
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            query_bytes: 32 << 20,
            stripe_bytes: 16 << 20,
            answer_bytes: 256 << 30,
            work_bytes: 16 << 40,
            shapes: Shapes::CURRENT,
        }
    }
}

impl Limits {
    /// The lower of each limit, and the shapes that both have.
    #[must_use]
    pub fn within(self, other: Self) -> Self {
        Self {
            query_bytes: self.query_bytes.min(other.query_bytes),
            stripe_bytes: self.stripe_bytes.min(other.stripe_bytes),
            answer_bytes: self.answer_bytes.min(other.answer_bytes),
            work_bytes: self.work_bytes.min(other.work_bytes),
            shapes: self.shapes.intersection(other.shapes),
        }
    }

    /// Whether a query stays within every limit.
    pub fn admit(&self, footprint: &Footprint, stripes: &Stripes) -> Result<(), Unfit> {
        if !self.shapes.contains(footprint.kind) {
            return Err(Unfit::UnknownShape);
        }
        let largest = Footprint { rows: footprint.most_rows(), ..*footprint };
        let checks = [
            ("query", footprint.query_bytes, self.query_bytes),
            ("expanded query", footprint.expanded_bytes(), self.query_bytes),
            ("stripe", largest.stripe_bytes(stripes.block_size()) as u64, self.stripe_bytes),
            ("answer", footprint.answer_bytes(stripes), self.answer_bytes),
            ("work", footprint.work_bytes(stripes), self.work_bytes),
            ("stripe of a message", footprint.labelled_bytes(stripes), MAX_MESSAGE_STRIPE),
            ("work for one stripe", footprint.unbroken_work(stripes), MAX_STRIPE_WORK),
        ];
        match checks.into_iter().find(|(_, needed, limit)| needed > limit) {
            Some((what, needed, limit)) => Err(Unfit::Limit { what, needed, limit }),
            None => Ok(()),
        }
    }
}

impl Footprint {
    /// The bytes in a stripe of one message, if the query has a label for each of its blocks.
    fn labelled_bytes(&self, stripes: &Stripes) -> u64 {
        let bytes = (self.subpackets as u64).saturating_mul(stripes.block_size() as u64);
        if self.kind == ShapeKind::Labels { bytes } else { 0 }
    }

    /// The bytes added up for a stripe, if that is one part and no other limit bounds it.
    fn unbroken_work(&self, stripes: &Stripes) -> u64 {
        let bytes = self.terms.saturating_mul(stripes.block_size() as u64);
        if matches!(self.kind, ShapeKind::Lp | ShapeKind::Parity) { bytes } else { 0 }
    }

    /// The bytes in the whole answer.
    pub(crate) fn answer_bytes(&self, stripes: &Stripes) -> u64 {
        let blocks = stripes.subpacket_size().saturating_mul(self.rows as u64);
        blocks.saturating_add(stripes.count().saturating_mul(self.trailer as u64))
    }

    /// The server's work, in bytes added up. A block counts as a cache line at least and a stripe
    /// as 64 KiB more, since tiny blocks cost more than their bytes.
    pub fn work_bytes(&self, stripes: &Stripes) -> u64 {
        let per_term = stripes.subpacket_size().max(stripes.count().saturating_mul(64));
        self.terms.saturating_mul(per_term).saturating_add(stripes.count().saturating_mul(64 << 10))
    }
}
