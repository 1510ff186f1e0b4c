//! What passes from the client's side of a scheme to the server's.

use std::fmt;

use abpir_planner::{Footprint, Shape, Unfit};

/// The secret part of one server's query, as it travels. It prints as nothing
/// (SECURITY.md, rule 9).
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Query(pub Vec<u8>);

impl Query {
    /// Checks `shape` against a store of `messages` messages, and the query's length against it.
    pub(crate) fn measure(&self, shape: &Shape, messages: usize) -> Result<Footprint, Unfit> {
        let footprint = shape.footprint(messages)?;
        match self.0.len() as u64 == footprint.query_bytes {
            true => Ok(footprint),
            false => Err(Unfit::Malformed("the query's length does not match its shape")),
        }
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Query(..)")
    }
}
