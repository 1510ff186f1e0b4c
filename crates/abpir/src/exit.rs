//! From an error to a message and an exit code.

use std::{fs, io, path::Path};

use abpir_client::{ErrorKind, InvalidPublisher, Publisher};
use abpir_store::{Escaped, FormatError};
use anyhow::{Error, Result};

use crate::terminal::note;

const SUCCESS: u8 = 0;
pub(crate) const FAILURE: u8 = 1;
const ABSENT: u8 = 1;
const USAGE: u8 = 2;
const UNREACHABLE: u8 = 3;
const UNVERIFIED: u8 = 4;
/// What `get` gives in place of [`FAILURE`], which a script would take for [`ABSENT`].
pub(crate) const LOOKUP_FAILURE: u8 = 5;
const INTERRUPTED: u8 = 130;

/// An error of the command line's own.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Stop {
    #[error("{0}")]
    OtherStore(String),
    #[error("{0}")]
    Usage(String),
    /// The output has said so already.
    #[error("a key is absent")]
    Absent,
    #[error("interrupted")]
    Interrupted,
}

pub(crate) fn usage(message: impl Into<String>) -> Error {
    Stop::Usage(message.into()).into()
}

/// Reads a file that the user named.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path)
        .map_err(|cause| usage(format!("cannot read {}: {cause}", Escaped(path.display()))))
}

/// Reads a publisher's key from a file that the user named.
pub(crate) fn read_publisher(path: &Path) -> Result<Publisher> {
    let invalid = |cause: InvalidPublisher| usage(format!("{}: {cause}", Escaped(path.display())));
    String::from_utf8_lossy(&read(path)?).parse().map_err(invalid)
}

/// Whether the reader of our output, such as `head`, has seen enough.
fn is_broken_pipe(error: &Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
}

/// For output with work after it: a reader that has left early must not turn that into a success.
pub(crate) fn even_if_unread(print: impl FnOnce() -> Result<()>) -> Result<()> {
    print().or_else(|error| if is_broken_pipe(&error) { Ok(()) } else { Err(error) })
}

/// Prints the error, if any. `failure` is the code for one that has none of its own.
pub(crate) fn report(result: Result<()>, failure: u8) -> u8 {
    let Err(error) = result else { return SUCCESS };
    if is_broken_pipe(&error) {
        return SUCCESS;
    }
    if !matches!(error.downcast_ref(), Some(Stop::Absent)) {
        print(&error);
    }
    code(&error, failure)
}

pub(crate) fn print(error: &Error) {
    let message = match error.downcast_ref::<abpir_client::Error>() {
        Some(error) => error.describe(as_flag),
        None => format!("{error:#}"),
    };
    let lines: Vec<_> = message.lines().map(|line| Escaped(line).to_string()).collect();
    note!("error: {}", lines.join("\n       "));
}

/// The flag for a setting of the client library.
pub(crate) fn as_flag(setting: &str) -> String {
    match setting {
        "cache" => "--cache-dir".into(),
        "folder" => "output folder".into(),
        "identity" => "--cert and --key".into(),
        "overwrite" => "--force".into(),
        "single" => "--out -".into(),
        same_name => format!("--{}", same_name.replace('_', "-")),
    }
}

pub(crate) fn code(error: &Error, failure: u8) -> u8 {
    if let Some(error) = error.downcast_ref::<abpir_client::Error>() {
        match error.kind() {
            ErrorKind::Usage | ErrorKind::NotFound | ErrorKind::Exists => USAGE,
            ErrorKind::Unreachable => UNREACHABLE,
            ErrorKind::Verification => UNVERIFIED,
            _ => failure,
        }
    } else if let Some(error) = error.downcast_ref::<abpir_store::Error>() {
        code_of_store(error, failure)
    } else if let Some(error) = error.downcast_ref::<abpir_release::Error>() {
        match error {
            abpir_release::Error::Store(error) => code_of_store(error, failure),
            _ if error.is_usage() => USAGE,
            _ => failure,
        }
    } else if let Some(error) = error.downcast_ref::<abpir_server::Error>() {
        use abpir_server::Error::*;
        if matches!(error, Plaintext(_) | OpenShard(_) | ShardName { .. } | ReplicaId) {
            USAGE
        } else {
            failure
        }
    } else {
        match error.downcast_ref() {
            Some(Stop::Usage(_)) => USAGE,
            Some(Stop::Absent) => ABSENT,
            Some(Stop::OtherStore(_)) => UNVERIFIED,
            Some(Stop::Interrupted) => INTERRUPTED,
            _ if error.is::<abpir_planner::Error>() => USAGE,
            _ if error.downcast_ref().is_some_and(abpir_table::Error::is_bad_input) => USAGE,
            _ => failure,
        }
    }
}

fn code_of_store(error: &abpir_store::Error, failure: u8) -> u8 {
    use abpir_store::Error::*;
    match error {
        Format { cause: FormatError::Truncated | FormatError::Damaged(_), .. } => UNVERIFIED,
        Write { .. } | Changed(_) | ChangedUnderSplit(_) => failure,
        _ => USAGE,
    }
}
