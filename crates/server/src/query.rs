use std::ops::Range;

use abpir_planner::{Footprint, Limits, Shape, Stripes, Unfit};
use abpir_proto::v1::QueryHeader;
use abpir_scheme::shard_footprint;

/// The public part of a query, found valid and within the limits.
#[derive(Clone, Debug)]
pub struct Admitted {
    /// What is asked for.
    pub shape: Shape,
    /// The measure of that shape.
    pub footprint: Footprint,
    /// How the messages are cut up.
    pub stripes: Stripes,
    /// The stripe to start at.
    pub first_stripe: u64,
}

impl Admitted {
    /// Checks `header` for a store of `messages` messages of `message_size` bytes. This takes
    /// microseconds and allocates no more than the header itself holds.
    pub fn new(
        header: &QueryHeader,
        messages: usize,
        message_size: u64,
        limits: &Limits,
    ) -> Result<Self, Unfit> {
        let unknown = Unfit::Malformed("its shape is missing, or newer than this server");
        let shape = Shape::from(header.shape.as_ref().ok_or(unknown)?);
        let footprint = shape.footprint(messages)?;
        if header.block_size == 0 {
            return Err(Unfit::Malformed("the block size is 0"));
        }
        let stripes = footprint.stripes(message_size, header.block_size as usize);
        limits.admit(&footprint, &stripes)?;
        if header.first_stripe >= stripes.count() {
            return Err(Unfit::Malformed("the first stripe is past the last"));
        }
        Ok(Self { shape, footprint, stripes, first_stripe: header.first_stripe })
    }

    /// The same with the measure of a shard that holds `own` of the `messages`.
    ///
    /// Under `mds` that is up to N times the answer. Clients keep that much within one usual limit.
    pub(crate) fn for_shard(
        &self,
        messages: usize,
        own: &Range<usize>,
        limits: &Limits,
    ) -> Result<Self, Unfit> {
        let footprint = shard_footprint(&self.shape, messages, own)?;
        let most = limits.stripe_bytes.max(Limits::default().stripe_bytes).saturating_mul(2);
        match footprint.stripe_bytes(self.stripes.block_size()) as u64 {
            needed if needed > most => {
                Err(Unfit::Limit { what: "stripe of its shards", needed, limit: most })
            }
            _ => Ok(Self { footprint, ..self.clone() }),
        }
    }
}
