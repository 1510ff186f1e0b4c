//! Why a fetch fails.

mod wording;

use std::{error, fmt, num::NonZeroU64};

use abpir_format::FormatError;
use abpir_planner::Tolerance;

use crate::{
    problem::{PeerError, Problem},
    reason::Reason,
    spelling::as_setting,
};

/// Who or what is to blame for an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The caller's settings or request are wrong.
    Usage,
    /// The store has no file with an id or name that was asked for.
    NotFound,
    /// Something is in the place of a file to be written.
    Exists,
    /// A server is unreachable, stalled or too busy.
    Unreachable,
    /// An answer is wrong, or the servers disagree.
    Verification,
    /// Something failed on this machine, such as a full disk.
    Local,
}

/// Why a fetch failed. `Debug` gives only the kind, because the rest may name what was asked for.
#[allow(missing_docs, reason = "`describe` documents each variant")]
pub enum FetchError {
    SameServer(String, String),
    SameId(String, String),
    Plan(abpir_planner::Error),
    NotFiles,
    NotRecords,
    /// `outvoted` more servers were taken for liars. They go unnamed: only a fetch that verifies
    /// proves which side of a dispute was right.
    Servers {
        problems: Vec<Problem>,
        outvoted: usize,
        listed: usize,
        tolerance: Tolerance,
    },
    Unverified,
    Published(FormatError),

    Id {
        text: String,
        files: Option<usize>,
    },
    Name(String),
    /// Files whose names differ in Unicode form alone, none of them in the form that was typed.
    Ambiguous {
        name: String,
        ids: [u64; 2],
    },
    NoMatch(String),
    /// A folder or a glob that shows in the text, with nothing to hide or excuse its count.
    NeedsCover(String),
    /// The same for a name that only the catalog shows to be a folder.
    Folder {
        name: String,
        files: usize,
    },
    TooManyMatches {
        most: usize,
        asked: usize,
    },
    /// So many files match, in a store whose sizes may not be revealed.
    NotRevealed(usize),
    GlobsTooLong,
    GlobClass(String),
    /// The store that lacks an id or a name is not the newest.
    Outdated(Box<Self>),
    Repeats,
    Blocked(String),
    NotSingle(usize),
    NoKeys,
    CoverTooSmall {
        cover: usize,
        asked: usize,
    },

    SizeAndHeld,
    TooLargeToCompare,
    Overlap,
    /// A local file is not what it was when the client counted it as held.
    Changed(String),
    Abandoned,
    /// The same for it or another file in its message.
    ChangedNear(String),
}

impl FetchError {
    /// The failure of a server that was contacted on its own.
    pub fn of_one_server(address: String, error: PeerError) -> Self {
        let problems = vec![Problem { address, error }];
        Self::Servers { problems, outvoted: 0, listed: 1, tolerance: Tolerance::default() }
    }

    /// Who or what is to blame.
    pub fn kind(&self) -> ErrorKind {
        match (self, self.reason()) {
            (Self::Servers { outvoted: 1.., .. }, _) => ErrorKind::Verification,
            (Self::Servers { .. }, _) if self.blames(PeerError::is_dishonest) => {
                ErrorKind::Verification
            }
            (Self::Servers { .. }, _) => ErrorKind::Unreachable,
            (_, Reason::WrongAnswer) => ErrorKind::Verification,
            (_, Reason::NoSuchFile) => ErrorKind::NotFound,
            (_, Reason::Exists) => ErrorKind::Exists,
            (_, Reason::Changed) => ErrorKind::Local,
            _ => ErrorKind::Usage,
        }
    }

    /// What went wrong. Of several servers' problems it gives the first.
    pub fn reason(&self) -> Reason {
        match self {
            Self::Servers { problems, .. } => {
                problems.first().map_or(Reason::WrongAnswer, Problem::reason)
            }
            Self::Unverified | Self::Published(_) => Reason::WrongAnswer,
            Self::Id { text, files: Some(_) } if text.parse::<NonZeroU64>().is_ok() => {
                Reason::NoSuchFile
            }
            Self::Name(_) | Self::NoMatch(_) => Reason::NoSuchFile,
            Self::Outdated(error) => error.reason(),
            Self::Blocked(_) => Reason::Exists,
            Self::SameServer(..) | Self::SameId(..) => Reason::SameServer,
            Self::Plan(_) | Self::TooLargeToCompare | Self::Overlap => Reason::NoPlan,
            Self::Changed(_) | Self::ChangedNear(_) | Self::Abandoned => Reason::Changed,
            Self::NotFiles | Self::NotRecords => Reason::WrongKindOfStore,
            Self::NeedsCover(_)
            | Self::Folder { .. }
            | Self::TooManyMatches { .. }
            | Self::NotRevealed(_)
            | Self::CoverTooSmall { .. } => Reason::Cover,
            Self::Id { .. }
            | Self::Ambiguous { .. }
            | Self::GlobsTooLong
            | Self::GlobClass(_)
            | Self::NotSingle(_)
            | Self::Repeats
            | Self::SizeAndHeld
            | Self::NoKeys => Reason::BadRequest,
        }
    }

    /// The servers to blame, where that is known.
    pub fn problems(&self) -> &[Problem] {
        match self {
            Self::Servers { problems, .. } => problems,
            _ => &[],
        }
    }

    /// Whether some server's error passes `test`.
    pub(crate) fn blames(&self, test: impl Fn(&PeerError) -> bool) -> bool {
        self.problems().iter().any(|problem| test(&problem.error))
    }
}

impl fmt::Display for FetchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&as_setting))
    }
}

impl fmt::Debug for FetchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FetchError").field("kind", &self.kind()).finish_non_exhaustive()
    }
}

impl error::Error for FetchError {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        match self {
            Self::Plan(error) => Some(error),
            Self::Published(error) => Some(error),
            Self::Servers { problems, .. } => Some(problems.first()?),
            _ => None,
        }
    }
}
