//! The bytes of a signed statement. `docs/release-format.md` describes them.

use super::{Date, Delta, Publisher, Rejection, Release, SecretKey, Succession};
use crate::{FormatError, HEADER_BYTES, Header, cursor::Cursor, error::require};

/// What is signed starts with one of these, so that neither kind of signature passes for the other.
const RELEASE: &[u8; 8] = b"ABPIRrel";
const SUCCESSION: &[u8; 8] = b"ABPIRkey";

const FORMAT: u32 = 1;
const MOST_DELTAS: u32 = 64;

impl Release {
    /// The most bytes of a statement.
    pub const MOST_BYTES: usize = 16 << 10;

    /// The most keys that can have been replaced in one series.
    pub const MOST_SUCCESSIONS: usize = 64;

    /// The statement of this release, whose `signer` must be the public half of `key`.
    pub fn sign(&self, key: &SecretKey) -> Vec<u8> {
        let mut bytes = [&RELEASE[..], &FORMAT.to_le_bytes()].concat();
        for number in [self.version, self.published.seconds(), self.expires.seconds()] {
            bytes.extend(number.to_le_bytes());
        }
        bytes.extend(self.header.to_bytes());
        bytes.extend(self.signer.0);
        bytes.extend((self.successions.len() as u32).to_le_bytes());
        for Succession { old, signature } in &self.successions {
            bytes.extend(old.0.iter().chain(signature));
        }
        bytes.extend((self.deltas.len() as u32).to_le_bytes());
        for Delta { base, size, hash } in &self.deltas {
            bytes.extend(base.as_bytes().iter().chain(&size.to_le_bytes()).chain(hash.as_bytes()));
        }
        bytes.extend(key.sign(&bytes));
        bytes
    }

    /// What `statement` claims. **Nothing in it is checked**, so it is for display alone.
    pub fn claimed(statement: &[u8]) -> Result<Self, Rejection> {
        let mut cursor = Cursor(statement.strip_prefix(RELEASE).ok_or(Rejection::Malformed)?);
        match (cursor.u32(), read(&mut cursor)) {
            (Ok(format), _) if format > FORMAT => Err(Rejection::TooNew),
            (_, Err(FormatError::Version(_))) => Err(Rejection::TooNew),
            (Ok(FORMAT), Ok(release)) if cursor.0.len() == 64 => Ok(release),
            _ => Err(Rejection::Malformed),
        }
    }

    /// The release in `statement`, if `publisher` signed it or a key that has replaced it did.
    /// With it comes the number of those replacements.
    pub(super) fn signed_by(
        statement: &[u8],
        publisher: &Publisher,
    ) -> Result<(Self, u32), Rejection> {
        let release = Self::claimed(statement)?;
        let keys = Vec::from_iter(release.keys());
        let trusted = keys.iter().rposition(|key| key == publisher).ok_or(Rejection::OtherKey)?;
        let since = &release.successions[trusted..];
        let is_handed_over = |(step, new): (&Succession, &Publisher)| {
            step.old.has_signed(&handover(&step.old, new), &step.signature)
        };
        let (signed, signature) = statement.split_last_chunk().ok_or(Rejection::Malformed)?;
        let is_genuine = since.iter().zip(&keys[trusted + 1..]).all(is_handed_over)
            && release.signer.has_signed(signed, signature);
        let replacements = since.len() as u32;
        is_genuine.then_some((release, replacements)).ok_or(Rejection::Forged)
    }
}

impl Succession {
    /// The word of `old` that `new` takes its place.
    pub fn new(old: &SecretKey, new: &Publisher) -> Self {
        Self { old: old.publisher(), signature: old.sign(&handover(&old.publisher(), new)) }
    }
}

fn handover(old: &Publisher, new: &Publisher) -> Vec<u8> {
    [&SUCCESSION[..], &old.0, &new.0].concat()
}

fn read(cursor: &mut Cursor<'_>) -> Result<Release, FormatError> {
    let version = cursor.u64()?;
    let [published, expires] = [cursor.u64()?, cursor.u64()?].map(Date::from_seconds);
    let header = Header::parse(cursor.bytes(HEADER_BYTES)?)?;
    let signer = Publisher(cursor.array()?);
    let successions = list(cursor, Release::MOST_SUCCESSIONS as u32, |cursor| {
        Ok(Succession { old: Publisher(cursor.array()?), signature: cursor.array()? })
    })?;
    let deltas = list(cursor, MOST_DELTAS, |cursor| {
        Ok(Delta {
            base: cursor.array()?.into(),
            size: cursor.u64()?,
            hash: cursor.array()?.into(),
        })
    })?;
    Ok(Release { version, published, expires, header, signer, successions, deltas })
}

fn list<T>(
    cursor: &mut Cursor<'_>,
    most: u32,
    item: impl Fn(&mut Cursor<'_>) -> Result<T, FormatError>,
) -> Result<Vec<T>, FormatError> {
    let count = cursor.u32()?;
    require(count <= most, "a list is too long")?;
    (0..count).map(|_| item(cursor)).collect()
}
