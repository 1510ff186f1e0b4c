//! What can go wrong with one server. None of it depends on what was asked for.

use std::{error::Error, fmt, time::Duration};

use abpir_format::{Digest, Escaped, FormatError, Rejection};
use abpir_planner::Unfit;

use crate::{Spelling, as_setting, detail::Detail, reason::Reason};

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

    /// What went wrong.
    pub fn reason(&self) -> Reason {
        self.error.reason()
    }

    /// The text of `Display`, with each setting that it names as `spell` gives it.
    pub fn describe(&self, spell: impl Fn(&str) -> String) -> String {
        self.spelt(&spell)
    }

    pub(crate) fn spelt(&self, spell: Spelling<'_>) -> String {
        let Self { address, error } = self;
        match error {
            PeerError::ConnectTimeout(_) => {
                format!("{address} {error} ({})", spell("connect_timeout"))
            }
            PeerError::Stalled(_) => format!("{address} {error} ({})", spell("idle_timeout")),
            _ => match error.detail().and_then(|detail| detail.advice(spell)) {
                Some(advice) => format!("{address} {error}; {advice}"),
                None => format!("{address} {error}"),
            },
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(&as_setting))
    }
}

impl Error for Problem {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.error {
            PeerError::Header(error) => Some(error),
            error => error.detail()?.source(),
        }
    }
}

/// A [`Problem`] without its address.
#[derive(Clone, Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum PeerError {
    #[error("is unreachable: {0}")]
    Unreachable(Detail),
    #[error("is unreachable: no reply within {0:?}")]
    ConnectTimeout(Duration),
    #[error("stalled: silent or barely moving for over {0:?}")]
    Stalled(Duration),
    #[error("broke off: {0}")]
    Dropped(Detail),
    #[error("was too slow to wait for")]
    Late,
    #[error("refused: {0}")]
    Refused(Detail),
    #[error("states limits that the fetch exceeds: {0}")]
    Limits(Unfit),
    #[error("holds another store{}", .0.map(|digest| format!(", {digest}")).unwrap_or_default())]
    OtherStore(Option<Digest>),
    #[error("holds a store that {0}")]
    Release(#[from] Rejection),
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
    pub(crate) fn reason(&self) -> Reason {
        match self {
            Self::Unreachable(detail) | Self::Dropped(detail) | Self::Refused(detail) => {
                detail.reason
            }
            Self::ConnectTimeout(_) | Self::Stalled(_) | Self::Late => Reason::Timeout,
            Self::Limits(_) => Reason::NoPlan,
            Self::OtherStore(_) => Reason::OtherStore,
            Self::Release(Rejection::Expired { .. }) => Reason::Expired,
            Self::Release(Rejection::Older { .. } | Rejection::Replaced) => Reason::OlderRelease,
            Self::Release(_) => Reason::NotSigned,
            Self::Damaged(_) => Reason::NotServing,
            Self::Header(_) | Self::Protocol(_) => Reason::Protocol,
            Self::Lied => Reason::WrongAnswer,
            Self::NotLoopback => Reason::Plaintext,
            Self::SharesId(_) => Reason::SameServer,
        }
    }

    /// The same error, if it came before the server said who it is.
    #[must_use]
    pub fn before_greeting(self) -> Self {
        if let Self::Dropped(detail) = self { Self::Unreachable(detail) } else { self }
    }

    fn detail(&self) -> Option<&Detail> {
        match self {
            Self::Unreachable(detail) | Self::Dropped(detail) | Self::Refused(detail) => {
                Some(detail)
            }
            _ => None,
        }
    }

    /// Whether a new connection might do better.
    pub(crate) fn is_transient(&self) -> bool {
        matches!(self, Self::Dropped(_) | Self::Unreachable(_) | Self::ConnectTimeout(_))
    }

    /// Whether the server said something wrong, and was not merely absent.
    pub(crate) fn is_dishonest(&self) -> bool {
        use PeerError::*;
        matches!(self, OtherStore(_) | Release(_) | Damaged(_) | Header(_) | Protocol(_) | Lied)
    }
}

/// Text from a server or a user, of bounded length and safe to print.
pub fn clipped(text: &str) -> String {
    Escaped(text.chars().take(300).collect::<String>()).to_string()
}
