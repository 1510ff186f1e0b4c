use std::{
    io,
    path::{Path, PathBuf},
};

use abpir_format::{Escaped, Rejection};

/// Why a release could not be published or followed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error(transparent)]
    Store(#[from] abpir_store::Error),
    #[error("the operating system gives no random numbers")]
    Random(#[source] rand::rngs::SysError),
    #[error("{} exists, and a key is never overwritten; choose another --out", shown(.0))]
    KeyExists(PathBuf),
    #[error("{} is not a secret key; give the .key file that `abpir keygen` wrote", shown(.0))]
    NotAKey(PathBuf),
    #[error("{} is in use by another abpir; wait for that, or stop it", shown(.0))]
    InUse(PathBuf),
    #[error(
        "{} has signed up to version {version} of a series that this is not, and a key signs one \
         series only. For another list, make another key with `abpir keygen`. If this is that \
         series, copy its newest statement to {}",
        shown(key),
        shown(latest)
    )]
    SecondSeries { key: PathBuf, version: u64, latest: PathBuf },
    #[error("{}: the release there {why}; choose another --to or --key", shown(latest))]
    OtherSeries { latest: PathBuf, why: Rejection },
    #[error("{}: the release there {why}; restore that file, or remove it", shown(path))]
    History { path: PathBuf, why: Rejection },
    #[error("{0}")]
    Unpublishable(&'static str),

    #[error("{0}")]
    BadSource(String),
    #[error("cannot download {name}: {cause}")]
    Download { name: String, cause: String },
    #[error("the source's release {0}")]
    Rejected(#[from] Rejection),
    #[error("the source has another store for version {0} than the one that is served")]
    TwoStores(u64),
    #[error("{name} is not what the publisher signed: {why}")]
    Damaged { name: String, why: String },
    #[error("no space: {needed} more bytes are needed in {}, and {free} are free", shown(path))]
    NoSpace { path: PathBuf, needed: u64, free: u64 },
}

impl Error {
    /// Whether it comes from what the user gave, and not from a machine or a network.
    pub fn is_usage(&self) -> bool {
        use Error::*;
        matches!(
            self,
            KeyExists(_)
                | NotAKey(_)
                | SecondSeries { .. }
                | OtherSeries { .. }
                | Unpublishable(_)
                | BadSource(_)
        )
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| abpir_store::Error::Read { path: path.into(), cause }.into()
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| abpir_store::Error::Write { path: path.into(), cause }.into()
    }
}

fn shown(path: &Path) -> Escaped<std::path::Display<'_>> {
    Escaped(path.display())
}
