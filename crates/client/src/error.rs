use std::{error, fmt, io, path::PathBuf};

use abpir_format::Escaped;
use abpir_protocol::{FetchError, Spelling, as_setting};
use abpir_tls::BadFile;

use crate::{ErrorKind, Problem, Reason};

/// Why a call failed. `Display` gives the cause and the way out; `Debug` gives only the kind,
/// because the cause may name what was asked for.
pub struct Error(pub(crate) Box<Cause>);

/// What an [`Error`] holds: a failure of the fetch itself, or of something that only this driver has.
pub(crate) enum Cause {
    Fetch(FetchError),

    Address(String),
    TlsOverHttp(String),
    Plaintext(String),
    Tls { address: String, cause: BadFile },
    TlsName(String),
    Proxy { variable: Option<&'static str> },
    PlaintextThroughProxy { address: String, proxy: String },
    Onion(String),
    NotSingle(usize),
    Unvouched,
    NoFolder(PathBuf),

    Exists(PathBuf),
    Differs { path: PathBuf, others: usize, written: usize },
    InTheWay(PathBuf),
    Alias(PathBuf),
    Clash([String; 2]),
    BadName { name: String, why: &'static str },
    Io { path: PathBuf, cause: io::Error },
    Ledger { path: PathBuf, cause: io::Error },
    NoSpace { path: PathBuf, needed: u64, free: u64 },
    Random(io::Error),
    Threads(io::Error),
}

impl Error {
    /// Who or what is to blame.
    pub fn kind(&self) -> ErrorKind {
        match (&*self.0, self.reason()) {
            (Cause::Fetch(error), _) => error.kind(),
            (_, Reason::Exists) => ErrorKind::Exists,
            (_, Reason::Io | Reason::NoSpace) => ErrorKind::Local,
            _ => ErrorKind::Usage,
        }
    }

    /// What went wrong. If several servers failed, it is the reason of the first of the
    /// [`problems`](Self::problems), which is also the error's `source`.
    pub fn reason(&self) -> Reason {
        match &*self.0 {
            Cause::Fetch(error) => error.reason(),
            Cause::Address(_)
            | Cause::TlsOverHttp(_)
            | Cause::Tls { .. }
            | Cause::TlsName(_)
            | Cause::Proxy { .. }
            | Cause::NotSingle(_)
            | Cause::Unvouched
            | Cause::NoFolder(_)
            | Cause::Onion(_) => Reason::BadSetting,
            Cause::Plaintext(_) | Cause::PlaintextThroughProxy { .. } => Reason::Plaintext,
            Cause::Exists(_)
            | Cause::Differs { .. }
            | Cause::InTheWay(_)
            | Cause::Alias(_)
            | Cause::Clash(_) => Reason::Exists,
            Cause::NoSpace { .. } => Reason::NoSpace,
            Cause::Io { .. }
            | Cause::Ledger { .. }
            | Cause::BadName { .. }
            | Cause::Random(_)
            | Cause::Threads(_) => Reason::Io,
        }
    }

    /// The servers to blame, where that is known.
    pub fn problems(&self) -> &[Problem] {
        match &*self.0 {
            Cause::Fetch(error) => error.problems(),
            _ => &[],
        }
    }

    /// The text of `Display`, for an application whose users know the settings by other names.
    ///
    /// The way out often names a setting. `spell` gets its name in this library, such as
    /// `idle_timeout`, and gives what the user would type, such as `--idle-timeout`.
    pub fn describe(&self, spell: impl Fn(&str) -> String) -> String {
        self.0.describe(&spell)
    }
}

impl Cause {
    pub(crate) fn io(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }

    fn describe(&self, spell: Spelling<'_>) -> String {
        match self {
            Self::Fetch(FetchError::Plan(error @ abpir_planner::Error::Servers(1))) => format!(
                "{error}. With {}, one will do, and sends as much as this client lacks of the \
                 whole store",
                spell("single_server")
            ),
            Self::Fetch(error) => error.describe(spell),
            Self::NotSingle(servers) => format!(
                "{} is for one server, and {servers} are given; drop it, or give one in {}",
                spell("single_server"),
                spell("servers")
            ),
            Self::Address(text) => format!(
                "\"{}\" is not an address; write host:port or https://host:port",
                Escaped(text)
            ),
            Self::TlsOverHttp(address) => format!(
                "{address} is plaintext, so its TLS settings would be ignored; write https:// or \
                 drop them"
            ),
            Self::Plaintext(address) => format!(
                "refusing plaintext to {address}: whoever reads the links to all servers learns \
                 what you fetch. Use https://, or {} on a network that you trust",
                spell("insecure_plaintext")
            ),
            Self::Tls { address, cause } => format!(
                "cannot set up TLS for {address}: {cause}\nCheck {}.",
                match cause {
                    BadFile::NoAuthority | BadFile::NoSystemAuthority => spell("ca"),
                    _ => spell("identity"),
                }
            ),
            Self::TlsName(name) => format!(
                "no certificate can be valid for \"{}\"; give {} a host name in ASCII or an address",
                Escaped(name),
                spell("tls_name")
            ),
            // The value goes unquoted, since it may hold a password.
            Self::Proxy { variable } => format!(
                "{} is not a proxy that abpir can use; write http://host:port or \
                 socks5://host:port, or set {} to none to connect directly",
                variable.map_or_else(|| spell("proxy"), String::from),
                spell("proxy")
            ),
            Self::PlaintextThroughProxy { address, proxy } => format!(
                "refusing plaintext to {address} through the proxy {proxy}, which would hold all \
                 the queries and learn what you fetch. Use https://, or set {} to none to connect \
                 directly",
                spell("proxy")
            ),
            Self::Onion(address) => format!(
                "{address} can be reached only through Tor; set {} to socks5://127.0.0.1:9050",
                spell("proxy")
            ),
            Self::Unvouched => format!(
                "a single server could make up a store to learn what this client holds; give {} or {}",
                spell("digest"),
                spell("publisher")
            ),
            Self::NoFolder(path) => format!(
                "{} is not a folder; give {} the one that holds some of the store's files",
                Escaped(path.display()),
                spell("have")
            ),
            Self::Differs { path, others, written } => format!(
                "{} differs from the store's file or cannot be read{}; give {} to replace such files. \
                 Missing files that were written: {written}",
                Escaped(path.display()),
                if *others > 0 { format!(", like {others} more") } else { String::new() },
                spell("overwrite")
            ),
            Self::Exists(path) => format!(
                "{} exists; give {} to replace it, or choose another {}",
                Escaped(path.display()),
                spell("overwrite"),
                spell("folder")
            ),
            Self::InTheWay(path) => format!(
                "{} is in the way of a file or folder to be written; move it, or choose another {}",
                Escaped(path.display()),
                spell("folder")
            ),
            Self::Alias(path) => format!(
                "{} leads to a file that has just appeared, or that is spelt another way, as in \
                 other letter case; move that, or choose another {}",
                Escaped(path.display()),
                spell("folder")
            ),
            Self::Clash([one, other]) => format!(
                "\"{}\" and \"{}\" would take one place on this system; fetch each into another {}",
                Escaped(one),
                Escaped(other),
                spell("folder")
            ),
            Self::BadName { name, why } => format!(
                "no file can be named \"{}\" here: {why}; fetch it alone, with {}, and name it \
                 yourself",
                Escaped(name),
                spell("single")
            ),
            Self::Io { path, cause } => {
                format!("cannot write to {}: {cause}", Escaped(path.display()))
            }
            Self::Ledger { path, cause } => format!(
                "cannot keep track of the releases that were used in {}: {cause}; choose another {}, \
                 or do without one",
                Escaped(path.display()),
                spell("cache")
            ),
            Self::NoSpace { path, needed, free } => format!(
                "no space: the fetch needs {needed} bytes in {}, cover messages included, and \
                 {free} are free; free some, or choose another {} or TMPDIR",
                Escaped(path.display()),
                spell("folder")
            ),
            Self::Random(cause) => format!("the operating system gives no random numbers: {cause}"),
            Self::Threads(cause) => format!("cannot start the client's threads: {cause}"),
        }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self(Box::new(cause))
    }
}

#[doc(hidden)]
impl From<FetchError> for Error {
    fn from(error: FetchError) -> Self {
        Cause::Fetch(error).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(as_setting))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error").field("kind", &self.kind()).finish_non_exhaustive()
    }
}

impl error::Error for Error {
    fn source(&self) -> Option<&(dyn error::Error + 'static)> {
        match &*self.0 {
            Cause::Fetch(error) => error.source(),
            Cause::Io { cause, .. }
            | Cause::Ledger { cause, .. }
            | Cause::Random(cause)
            | Cause::Threads(cause) => Some(cause),
            Cause::Tls { cause, .. } => Some(cause),
            _ => None,
        }
    }
}
