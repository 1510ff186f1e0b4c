use abpir_planner::Unfit;
use tonic::{Code, Status};

/// Why a call ends without its whole answer. No variant holds any of a query's secret part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("the server is busy with as many fetches as it takes; try again shortly")]
    Busy,
    #[error("the server does not hold that store; ask for its info again")]
    UnknownStore,
    #[error(
        "the store file was overwritten while it was served; the operator must reload it with \
         SIGHUP, and replace it by renaming in future"
    )]
    Overwritten,
    #[error("query refused: {0}")]
    Query(#[from] Unfit),
    #[error("the client is too slow")]
    Slow,
    #[error("the client went away")]
    Gone,
    #[error("the server failed while it computed the answer")]
    Internal,
}

impl Refusal {
    /// The gRPC code, and the label in the metrics.
    pub(crate) fn class(self) -> (Code, &'static str) {
        match self {
            Self::Busy => (Code::ResourceExhausted, "busy"),
            Self::UnknownStore => (Code::FailedPrecondition, "unknown_store"),
            Self::Overwritten => (Code::DataLoss, "overwritten"),
            Self::Query(Unfit::Limit { .. } | Unfit::Terms) => (Code::OutOfRange, "over_limit"),
            Self::Query(_) => (Code::InvalidArgument, "malformed"),
            Self::Slow => (Code::DeadlineExceeded, "slow"),
            Self::Gone => (Code::Cancelled, "gone"),
            Self::Internal => (Code::Internal, "internal"),
        }
    }
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.class().0, refusal.to_string())
    }
}
