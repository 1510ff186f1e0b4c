//! Releases: a publisher's signed word that a store is the latest of a series, until some date.
//! Followers and clients accept one by the same rules, which are all here.

mod date;
mod key;
mod mark;
mod statement;
#[cfg(test)]
mod tests;

pub use self::{
    date::Date,
    key::{InvalidPublisher, Publisher, SecretKey},
    mark::{Mark, Rank},
};
use crate::{Digest, Header};

/// What a publisher signs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Release {
    /// It rises with each store and each key, from 1.
    pub version: u64,
    /// When this version was first signed.
    pub published: Date,
    /// The last second in which it counts.
    pub expires: Date,
    /// The header of its store, which gives the digest and every size.
    pub header: Header,
    /// The key that signs it.
    pub signer: Publisher,
    /// The keys that came before, the first one first.
    pub successions: Vec<Succession>,
    /// The ways to it from earlier stores.
    pub deltas: Vec<Delta>,
}

/// One key's word that the next takes its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Succession {
    old: Publisher,
    signature: [u8; 64],
}

/// A file that turns an earlier store into that of a release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delta {
    /// That earlier store.
    pub base: Digest,
    /// The length of the file.
    pub size: u64,
    /// Its hash.
    pub hash: Digest,
}

/// Why a store does not count as a release. Each message goes on from "the store".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Rejection {
    #[error("comes with no signature")]
    Unsigned,
    #[error("has a statement that is cut short, damaged or no statement at all")]
    Malformed,
    #[error("is in a newer format than this abpir reads")]
    TooNew,
    #[error("is signed by another key than the publisher's")]
    OtherKey,
    #[error("has a signature that is not right")]
    Forged,
    #[error("is version {version}, which expired at {expires}; the clock here says {now}")]
    Expired { version: u64, expires: Date, now: Date },
    #[error("is version {version}, and so older than version {used}, which was used here before")]
    Older { version: u64, used: u64 },
    #[error("is signed by a key that has been replaced")]
    Replaced,
}

impl Release {
    /// The release in `statement` and its mark, if it is of the series of `publisher`.
    pub fn verify(statement: &[u8], publisher: &Publisher) -> Result<(Self, Mark), Rejection> {
        let (release, replacements) = Self::signed_by(statement, publisher)?;
        let mark = Mark {
            rank: Rank { replacements, version: release.version },
            expires: release.expires,
            signer: release.signer.0,
            digest: *release.header.digest().as_bytes(),
        };
        Ok((release, mark))
    }

    /// Whether this release, which has `mark`, counts `now` for someone who has `used` another.
    pub fn check_fresh(&self, mark: Mark, used: Option<Mark>, now: Date) -> Result<(), Rejection> {
        let Self { version, expires, .. } = *self;
        match used {
            Some(used) if mark.rank < used.rank && version < used.rank.version => {
                Err(Rejection::Older { version, used: used.rank.version })
            }
            Some(used) if !self.descends_from(mark, used) => Err(Rejection::Replaced),
            _ if now > expires => Err(Rejection::Expired { version, expires, now }),
            _ => Ok(()),
        }
    }

    /// Whether its keys lead through the one that signed `used`. A key that was replaced can still
    /// sign, and can hand over to others again.
    fn descends_from(&self, mark: Mark, used: Mark) -> bool {
        let since = mark.rank.replacements.checked_sub(used.rank.replacements);
        let position = since.and_then(|since| self.successions.len().checked_sub(since as usize));
        position.and_then(|at| self.keys().nth(at)).is_some_and(|key| key.0 == used.signer)
    }

    /// Every key of its series, the first one first.
    pub fn keys(&self) -> impl Iterator<Item = Publisher> {
        self.successions.iter().map(|step| step.old).chain([self.signer])
    }
}
