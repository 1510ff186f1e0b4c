//! What can go wrong with one server. None of it depends on what was asked for.

use std::{fmt, time::Duration};

use abpir_format::{Digest, Escaped, FormatError};
use abpir_planner::Unfit;

/// What to add to an error in setting up a connection.
pub const TLS_HINT: &str = " (if it is up, check that both ends use TLS and trust each other)";

/// What went wrong with one server.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) address: String,
    pub(crate) error: PeerError,
}

impl Problem {
    /// The server's address, as it was given.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Whether the server was caught sending wrong answers.
    pub fn lied(&self) -> bool {
        matches!(self.error, PeerError::Lied)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.address, self.error)
    }
}

/// A [`Problem`] without its address.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum PeerError {
    #[error("is unreachable: {0}")]
    Unreachable(String),
    #[error("is unreachable: no reply within {0:?}")]
    ConnectTimeout(Duration),
    #[error("stalled: silent or barely moving for over {0:?}")]
    Stalled(Duration),
    #[error("broke off: {0}")]
    Dropped(String),
    #[error("was too slow to wait for")]
    Late,
    #[error("refused: {0}")]
    Refused(String),
    #[error("states limits that the fetch exceeds: {0}")]
    Limits(Unfit),
    #[error("holds another store{}", .0.map(|digest| format!(", {digest}")).unwrap_or_default())]
    OtherStore(Option<Digest>),
    #[error("has lost its store: {0}")]
    Damaged(String),
    #[error("sent a bad header: {0}")]
    Header(FormatError),
    #[error("broke the protocol: {0}")]
    Protocol(&'static str),
    #[error("sent wrong answers")]
    Lied,
    #[error("is not on loopback, though its name says so")]
    NotLoopback,
    #[error(
        "reports the same replica id as {0}: one poses as the other, or one server is listed twice"
    )]
    SharesId(String),
}

impl PeerError {
    /// What a gRPC status means, given its code and its [`clipped`] message.
    pub fn from_status(code: i32, message: String) -> Self {
        const INVALID_ARGUMENT: i32 = 3;
        const PERMISSION_DENIED: i32 = 7;
        const FAILED_PRECONDITION: i32 = 9;
        const OUT_OF_RANGE: i32 = 11;
        const UNIMPLEMENTED: i32 = 12;
        const DATA_LOSS: i32 = 15;
        const UNAUTHENTICATED: i32 = 16;
        match code {
            FAILED_PRECONDITION => Self::OtherStore(None),
            DATA_LOSS => Self::Damaged(message),
            UNIMPLEMENTED => Self::Refused("it does not speak abpir.v1".into()),
            INVALID_ARGUMENT | OUT_OF_RANGE | PERMISSION_DENIED | UNAUTHENTICATED => {
                Self::Refused(message)
            }
            _ => Self::Dropped(message),
        }
    }

    /// Whether a new connection might do better.
    pub(crate) fn is_transient(&self) -> bool {
        matches!(self, Self::Dropped(_) | Self::Unreachable(_) | Self::ConnectTimeout(_))
    }

    /// Whether the server said something wrong, and was not merely absent.
    pub(crate) fn is_dishonest(&self) -> bool {
        use PeerError::*;
        matches!(self, OtherStore(_) | Damaged(_) | Header(_) | Protocol(_) | Lied)
    }
}

/// Text from a server or a user, of bounded length and safe to print.
pub fn clipped(text: &str) -> String {
    Escaped(text.chars().take(300).collect::<String>()).to_string()
}
