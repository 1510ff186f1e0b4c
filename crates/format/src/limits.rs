//! The bounds of the format that several of its parts refer to.

/// The newest version of the format. A store has the oldest that can hold it, so that older clients
/// read all that they can read right, and refuse the rest.
pub(crate) const VERSION: u32 = 2;

/// The longest catalog of a store of records.
pub const MAX_SCHEMA_BYTES: usize = 1 << 20;
