use std::{error, fmt, io, iter, path::PathBuf, time::Duration};

use abpir_planner::Unfit;
use abpir_store::{Escaped, FormatError};

use crate::{Digest, Tolerance};

/// Why a call failed. `Display` gives the cause and the way out; `Debug` gives only the kind,
/// because the cause may name what was asked for.
pub struct Error(pub(crate) Box<Cause>);

/// Who or what is to blame for an [`Error`].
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

/// What went wrong with one server.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) address: String,
    pub(crate) fault: Fault,
}

impl Error {
    /// Who or what is to blame.
    pub fn kind(&self) -> ErrorKind {
        match &*self.0 {
            cause if cause.has_fault(Fault::is_dishonest) => ErrorKind::Verification,
            Cause::Servers { .. } => ErrorKind::Unreachable,
            Cause::Unverified | Cause::Published(_) => ErrorKind::Verification,
            Cause::Io { .. } | Cause::NoSpace { .. } | Cause::Random(_) => ErrorKind::Local,
            Cause::Id { files: Some(_), .. } | Cause::Name(_) => ErrorKind::NotFound,
            Cause::Exists(_) | Cause::InTheWay(_) => ErrorKind::Exists,
            _ => ErrorKind::Usage,
        }
    }

    /// The servers to blame, where that is known.
    pub fn problems(&self) -> &[Problem] {
        match &*self.0 {
            Cause::Servers { problems, .. } => problems,
            _ => &[],
        }
    }
}

impl Problem {
    /// The server's address, as it was given.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Whether the server was caught sending wrong answers.
    pub fn lied(&self) -> bool {
        matches!(self.fault, Fault::Lied)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("\"{}\" is not an address; write host:port or https://host:port", Escaped(.0))]
    Address(String),
    #[error("{0} is plaintext, so its TLS settings would be ignored; write https:// or drop them")]
    TlsOverHttp(String),
    #[error(
        "refusing plaintext to {0}: whoever reads the links to all servers learns what you fetch. \
         Use https://, or --insecure-plaintext on a network that you trust"
    )]
    Plaintext(String),
    #[error("cannot set up TLS for {0}: {1}; check --ca, --cert and --key")]
    Tls(String, String),
    #[error(
        "{0} and {1} are the same server, and a server that gets two queries learns what you \
         fetch; list it once"
    )]
    SameServer(String, String),
    #[error(transparent)]
    Plan(abpir_planner::Error),

    #[error("{}; {}", bad_id(text), id_range(*files))]
    Id { text: String, files: Option<usize> },
    #[error("the store has no file named \"{}\"; `list` shows the names", Escaped(.0))]
    Name(String),
    #[error("{0} files were asked for, but only one can go to one stream, such as --out -")]
    NotSingle(usize),
    #[error("no key was given")]
    NoKeys,
    #[error("a cover of {cover} cannot hide a request for {asked}; raise --cover or ask for fewer")]
    CoverTooSmall { cover: usize, asked: usize },
    #[error("the store holds records, not files; look them up with `get`")]
    NotFiles,
    #[error("the store holds files, not records; use `list` and `fetch`")]
    NotRecords,
    #[error("{} exists; give --force to replace it, or choose another --out", Escaped(.0.display()))]
    Exists(PathBuf),
    #[error("{} is in the way of a file or folder to be written; move it, or choose another --out", Escaped(.0.display()))]
    InTheWay(PathBuf),

    #[error("{}{}", list(problems), way_out(problems, *listed, *tolerance))]
    Servers { problems: Vec<Problem>, listed: usize, tolerance: Tolerance },
    #[error(
        "verification failed: a server sent wrong answers, and nothing was written. With enough \
         servers, a higher --byzantine corrects and names it"
    )]
    Unverified,
    #[error("the servers agree on a store that its publisher must fix: {0}")]
    Published(FormatError),

    #[error("cannot write to {}: {cause}", Escaped(path.display()))]
    Io { path: PathBuf, cause: io::Error },
    #[error(
        "no space: the fetch needs {needed} bytes in {}, cover messages included, and {free} are \
         free; free some, or point --out or TMPDIR elsewhere", Escaped(path.display())
    )]
    NoSpace { path: PathBuf, needed: u64, free: u64 },
    #[error("the operating system gives no random numbers: {0}")]
    Random(io::Error),
}

/// What one server did. None of it depends on what was asked for.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("is unreachable: {0}")]
    Unreachable(String),
    #[error("is unreachable: no reply within {0:?} (--connect-timeout)")]
    ConnectTimeout(Duration),
    #[error("stalled: silent or barely moving for over {0:?} (--idle-timeout)")]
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
    #[error("is the same server as {0}")]
    SameAs(String),
}

impl Fault {
    fn is_dishonest(&self) -> bool {
        use Fault::*;
        matches!(self, OtherStore(_) | Damaged(_) | Header(_) | Protocol(_) | Lied)
    }
}

impl Cause {
    pub(crate) fn has_fault(&self, test: impl Fn(&Fault) -> bool) -> bool {
        matches!(self, Self::Servers { problems, .. } if problems.iter().any(|p| test(&p.fault)))
    }

    pub(crate) fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }
}

/// An error and its sources on one line, as text of bounded length.
pub(crate) fn chain(error: &(dyn error::Error + 'static)) -> String {
    let mut parts: Vec<_> =
        iter::successors(Some(error), |e| e.source()).map(|e| e.to_string()).collect();
    parts.retain(|part| part != "transport error");
    parts.dedup();
    clipped(&parts.join(": "))
}

pub(crate) fn clipped(text: &str) -> String {
    Escaped(text.chars().take(300).collect::<String>()).to_string()
}

fn bad_id(text: &str) -> String {
    match text {
        "" => "nothing was asked for".into(),
        _ => format!("\"{}\" is not an id or a range of ids in this store", clipped(text)),
    }
}

fn id_range(files: Option<usize>) -> String {
    files.map_or("ids count from 1".into(), |files| format!("valid ids are 1-{files}"))
}

fn list(problems: &[Problem]) -> String {
    problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n")
}

fn way_out(problems: &[Problem], listed: usize, tolerance: Tolerance) -> String {
    let mut lines = String::new();
    if problems.iter().any(|problem| matches!(problem.fault, Fault::OtherStore(_))) {
        lines += "\nAll servers must hold the same store, and the one pinned if --digest is given.";
    }
    let (failed, left) = (problems.len(), listed - problems.len());
    let needed = tolerance.with_stragglers(0).servers_needed();
    if left >= needed && failed > tolerance.stragglers.into() {
        lines += &format!(
            "\nTo go on with the other {left}, give --stragglers {failed} or list only those in --servers."
        );
    } else if lines.is_empty() && listed > 1 && left < needed {
        lines += &format!(
            "\nThis fetch needs {needed} working servers; check --servers, and that they run."
        );
    }
    lines
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self(Box::new(cause))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error").field("kind", &self.kind()).finish_non_exhaustive()
    }
}

impl error::Error for Error {}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.address, self.fault)
    }
}
