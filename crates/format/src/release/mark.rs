//! What is remembered of a release, so that none which is older is accepted after it.

use std::{fmt, str::FromStr};

use super::Date;
use crate::Digest;

/// How new a release is. A later key outranks any version of an earlier one. It prints as `1-27`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// How often the key has been replaced since the one that is trusted.
    pub replacements: u32,
    /// The release's version.
    pub version: u64,
}

/// The gist of a statement that was verified. The newer of two is the greater. It prints as text
/// that can name a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    /// That of its release.
    pub rank: Rank,
    pub(super) expires: Date,
    pub(super) signer: [u8; 32],
    pub(super) digest: [u8; 32],
}

impl Mark {
    /// Whether its release is of the store with `digest`, and has not expired `now`.
    pub fn vouches_for(&self, digest: Digest, now: Date) -> bool {
        self.digest == *digest.as_bytes() && now <= self.expires
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.replacements, self.version)
    }
}

impl FromStr for Rank {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (replacements, version) = text.split_once('-').ok_or(())?;
        Ok(Self { replacements: parse(replacements)?, version: parse(version)? })
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [signer, digest] = [self.signer, self.digest].map(blake3::Hash::from);
        write!(f, "{}.{}.{signer}.{digest}", self.rank, self.expires.seconds())
    }
}

impl FromStr for Mark {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let [rank, expires, signer, digest] = Vec::from_iter(text.split('.'))[..] else {
            return Err(());
        };
        Ok(Self {
            rank: rank.parse()?,
            expires: Date::from_seconds(parse(expires)?),
            signer: parse::<blake3::Hash>(signer)?.into(),
            digest: parse::<blake3::Hash>(digest)?.into(),
        })
    }
}

fn parse<T: FromStr>(text: &str) -> Result<T, ()> {
    text.parse().map_err(drop)
}
