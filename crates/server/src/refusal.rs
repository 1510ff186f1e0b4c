use abpir_planner::Unfit;
use tonic::{Code, Status};

/// Why a call ends without its whole answer. It is logged, so no variant holds any of a query's
/// secret part (SECURITY.md, rule 9).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the server is busy with as many fetches as it takes; try again shortly")]
    Busy,
    #[error("this address has as many fetches under way as one may; try again shortly")]
    BusyAddress,
    #[error("the server is stopping; try again shortly")]
    Draining,
    #[error("the server has yet to get its first release; try again shortly")]
    NoStore,
    #[error("some of the server's shards are missing; try again shortly")]
    Shards,
    #[error("the server does not hold that store; ask for its info again")]
    UnknownStore,
    #[error(
        "the store file was overwritten while it was served; the operator must reload it with \
         SIGHUP, and replace it by renaming in future"
    )]
    Overwritten,
    #[error("query refused: {0}")]
    Query(#[from] Unfit),
    #[error("query refused: it is over a limit of the server's shards")]
    OverShardLimit,
    #[error("the client is too slow")]
    Slow,
    #[error("the client went away")]
    Gone,
    #[error("the server failed while it computed the answer")]
    Internal,
}

impl Refusal {
    /// Its reason in the metrics.
    pub(crate) fn label(self) -> &'static str {
        let (_, label) = self.code_and_label();
        label
    }

    fn code_and_label(self) -> (Code, &'static str) {
        match self {
            Self::Busy => (Code::ResourceExhausted, "busy"),
            Self::BusyAddress => (Code::ResourceExhausted, "address"),
            Self::Draining => (Code::Unavailable, "draining"),
            Self::NoStore => (Code::Unavailable, "no_store"),
            Self::Shards => (Code::Unavailable, "shards"),
            Self::UnknownStore => (Code::FailedPrecondition, "unknown_store"),
            Self::Overwritten => (Code::DataLoss, "overwritten"),
            Self::Query(Unfit::Limit { .. } | Unfit::Terms) | Self::OverShardLimit => {
                (Code::OutOfRange, "over_limit")
            }
            Self::Query(_) => (Code::InvalidArgument, "malformed"),
            Self::Slow => (Code::DeadlineExceeded, "slow"),
            Self::Gone => (Code::Cancelled, "gone"),
            Self::Internal => (Code::Internal, "internal"),
        }
    }
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        let (code, _) = refusal.code_and_label();
        Self::new(code, refusal.to_string())
    }
}
