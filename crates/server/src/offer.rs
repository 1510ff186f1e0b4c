use abpir_planner::Limits;
use abpir_store::Header;
use bytes::Bytes;

/// What a server tells its clients that it can do.
#[derive(Clone, Debug)]
pub(crate) struct Offer {
    /// The newest first.
    pub(crate) headers: Vec<Header>,
    /// The signed statements for those stores, the newest first.
    pub(crate) statements: Vec<Bytes>,
    pub(crate) limits: Limits,
}
