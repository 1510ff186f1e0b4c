use std::{
    io,
    path::{Path, PathBuf},
};

use abpir_format::{Escaped, FormatError};

/// Why a store could not be packed or read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error("cannot read {}: {cause}", shown(path))]
    Read { path: PathBuf, cause: io::Error },
    #[error("cannot write {}: {cause}", shown(path))]
    Write { path: PathBuf, cause: io::Error },
    #[error("{}: {cause}", shown(path))]
    Format { path: PathBuf, cause: FormatError },
    #[error("{} is not a folder; put files in one, or pack a table with --records", shown(.0))]
    NotAFolder(PathBuf),
    #[error("{} holds no regular file, so there is nothing to pack", shown(.0))]
    NoFiles(PathBuf),
    #[error("there are no records, so there is nothing to pack")]
    NoRecords,
    #[error("{} exists and is not a store; choose another --out, or remove it", shown(.0))]
    WouldOverwrite(PathBuf),
    #[error("{} is a shard, and a whole store is needed; a server takes it with --shard", shown(.0))]
    IsShard(PathBuf),
    #[error("{} is a whole store; serve it with --store, or cut it up with `abpir split`", shown(.0))]
    IsWhole(PathBuf),
    #[error("{} exists and is not a shard; choose another --out, or remove it", shown(.0))]
    NotAShard(PathBuf),
    #[error("{} changed while it was split; split it again when it is at rest", shown(.0))]
    ChangedUnderSplit(PathBuf),
    #[error("the name of {} is not UTF-8 or is too long; rename it", shown(.0))]
    BadName(PathBuf),
    #[error("{} changed size while it was packed; pack again when it is at rest", shown(.0))]
    Changed(PathBuf),
    #[error("the delta is of no use: {0}")]
    Delta(&'static str),
    #[error("the store would have {0}")]
    OutOfRange(&'static str),
    #[error(
        "line {line}: the key \"{}\" is already on line {first_line}, with other values",
        Escaped(key)
    )]
    DuplicateKey { key: String, line: u64, first_line: u64 },
}

impl Error {
    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Write { path: path.into(), cause }
    }
}

fn shown(path: &Path) -> Escaped<std::path::Display<'_>> {
    Escaped(path.display())
}
