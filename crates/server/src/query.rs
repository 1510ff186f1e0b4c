use abpir_planner::{Footprint, Limits, Shape, Stripes, Unfit};
use abpir_proto::v1::QueryHeader;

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
}
