use crate::limits::VERSION;

/// Why bytes are not a sound store, header or catalog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FormatError {
    #[error("not an abpir store; make one with `abpir pack`")]
    Foreign,
    #[error(
        "the store has format version {0}, and this release reads up to {VERSION}; upgrade abpir"
    )]
    Version(u32),
    #[error("the shard has format version {0}, which is newer than this release; upgrade abpir")]
    ShardVersion(u32),
    #[error("the store is truncated; copy or pack it again")]
    Truncated,
    #[error("the store is damaged ({0}); copy or pack it again")]
    Damaged(&'static str),
}

/// Calls the store damaged, for the reason `otherwise`, unless `condition` holds.
pub fn require(condition: bool, otherwise: &'static str) -> Result<(), FormatError> {
    if condition { Ok(()) } else { Err(FormatError::Damaged(otherwise)) }
}
