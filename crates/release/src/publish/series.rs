//! Whether a key may sign what follows a folder's latest release, and what that is.

use std::{path::Path, time::Duration};

use abpir_format::{Date, Header, Release, Succession};

use super::key_file::KeyFile;
use crate::Error;

/// The latest release of a folder, and the keys that are to follow it with another.
pub(super) struct Series<'a> {
    pub(super) latest: Option<Release>,
    key: &'a KeyFile,
    /// The key that is to be replaced now.
    replaced: Option<&'a KeyFile>,
}

impl<'a> Series<'a> {
    /// `statement` is what the file at `path` holds, if it exists.
    pub(super) fn new(
        (statement, path): (Option<&[u8]>, &Path),
        key: &'a KeyFile,
        replaced: Option<&'a KeyFile>,
    ) -> Result<Self, Error> {
        let other_series = |why| Error::OtherSeries { latest: path.into(), why };
        let claimed = statement.map(Release::claimed).transpose().map_err(other_series)?;
        let (new, signer) = (key.key.publisher(), claimed.map(|release| release.signer));
        // A run that was killed may have replaced the key already.
        let replaced = replaced.filter(|_| signer != Some(new));
        let current = replaced.unwrap_or(key);

        let publisher = current.key.publisher();
        let verified = statement.map(|statement| Release::verify(statement, &publisher));
        let latest = verified.transpose().map_err(other_series)?.map(|(release, _)| release);
        if signer.is_some_and(|signer| signer != publisher) {
            let objection = "that key has been replaced; publish with the one that followed it";
            return Err(Error::Unpublishable(objection));
        }
        check_continues(current, latest.as_ref(), path)?;
        if replaced.is_some() {
            check_successor(key, latest.as_ref(), path)?;
        }
        key.check_notable()?;
        Ok(Self { latest, key, replaced })
    }

    /// The release of the store with `header`, with no new deltas yet. It is the latest one with a
    /// new expiry if neither the store nor the key changes.
    pub(super) fn next(&self, header: Header, now: Date, valid_for: Duration) -> Release {
        let (signer, expires) = (self.key.key.publisher(), now.after(valid_for));
        let (successions, deltas) = Default::default();
        let first =
            Release { version: 1, published: now, expires, header, signer, successions, deltas };
        let Some(latest) = self.latest.clone() else { return first };
        if latest.header == header && self.replaced.is_none() {
            return Release { expires: expires.max(latest.expires), ..latest };
        }
        let handover = self.replaced.map(|old| Succession::new(&old.key, &signer));
        Release {
            version: latest.version.saturating_add(1),
            successions: latest.successions.into_iter().chain(handover).collect(),
            ..first
        }
    }
}

/// The folder must have all that the key has signed, or it is a copy that would branch off.
fn check_continues(key: &KeyFile, latest: Option<&Release>, path: &Path) -> Result<(), Error> {
    let Some((version, digest)) = key.last else { return Ok(()) };
    let has_it = |latest: &Release| {
        latest.version > version || (latest.version, latest.header.digest()) == (version, digest)
    };
    match latest.is_some_and(has_it) {
        true => Ok(()),
        false => Err(Error::SecondSeries { key: key.path.clone(), version, latest: path.into() }),
    }
}

fn check_successor(key: &KeyFile, latest: Option<&Release>, path: &Path) -> Result<(), Error> {
    check_continues(key, None, path)?;
    let objection = match latest {
        None => "the folder has no release, and so no key to replace; drop --replaces",
        Some(latest) if latest.keys().any(|old| old == key.key.publisher()) => {
            "the new key has signed this series before; make another with `abpir keygen`"
        }
        Some(latest) if latest.successions.len() >= Release::MOST_SUCCESSIONS => {
            "a series can have its key replaced 64 times; start another"
        }
        Some(_) => return Ok(()),
    };
    Err(Error::Unpublishable(objection))
}
