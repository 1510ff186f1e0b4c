use std::ops::Range;

use crate::{Footprint, Shape, Stripes};

/// One query to each server, and the messages that their answers decode.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    /// Which of the plan's [`slots`](crate::Plan::slots) it decodes.
    pub slots: Range<usize>,
    /// The public part of each query.
    pub shape: Shape,
    /// The measure of that shape.
    pub footprint: Footprint,
    /// How the messages are cut up.
    pub stripes: Stripes,
}

impl Batch {
    pub(crate) fn upload_bytes(&self) -> u64 {
        self.footprint.query_bytes
    }
}
