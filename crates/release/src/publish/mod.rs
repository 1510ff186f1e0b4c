//! Publishing a store as the next release of a series.

mod folder;
mod key_file;
mod series;

use std::{
    path::Path,
    time::{Duration, SystemTime},
};

use abpir_format::Release;
use abpir_store::Store;

pub use self::key_file::generate_key;
use self::{folder::Folder, key_file::KeyFile, series::Series};
use crate::{Error, names::LATEST};

/// What to publish, where and how.
#[derive(Clone, Copy, Debug)]
pub struct Publishing<'a> {
    /// The store.
    pub store: &'a Path,
    /// The file of the secret key.
    pub key: &'a Path,
    /// That of the series' key so far, if `key` is to take its place.
    pub replaces: Option<&'a Path>,
    /// The folder of the series.
    pub folder: &'a Path,
    /// How long from now the release counts.
    pub valid_for: Duration,
    /// How many releases stay in the folder, this one included.
    pub keep: usize,
}

/// What [`Publishing::run`] did.
#[derive(Debug)]
pub struct Published {
    /// The folder's latest release now.
    pub release: Release,
    /// Whether that version was there already.
    pub is_renewal: bool,
    /// How many old releases were removed.
    pub pruned: usize,
}

impl Publishing<'_> {
    /// Publishes it. After a failure or a kill, the folder has the old release or the new one, and
    /// the same call completes the work.
    pub fn run(self) -> Result<Published, Error> {
        if self.replaces == Some(self.key) {
            return Err(Error::Unpublishable("a key cannot replace itself; make a new one"));
        }
        let key = KeyFile::open(self.key)?;
        let replaced = self.replaces.map(KeyFile::open).transpose()?;
        let folder = Folder(self.folder);
        let statement = folder.latest()?;
        let latest = (statement.as_deref(), &*self.folder.join(LATEST));
        let series = Series::new(latest, &key, replaced.as_ref())?;

        let original = Store::open(self.store)?;
        original.verify(&|_, _| {})?;
        let _lock = folder.take(statement.as_deref())?;
        if let Some(latest) = &series.latest {
            // What a run that failed has left may take the room that this one needs.
            folder.prune(latest, usize::MAX)?;
        }
        let store = folder.add_store(&original)?;
        let mut release = series.next(*store.header(), SystemTime::now().into(), self.valid_for);
        let before = series.latest.as_ref().zip(statement.as_ref());
        let is_renewal = before.is_some_and(|(latest, _)| latest.version == release.version);
        if let Some((latest, statement)) = before.filter(|_| !is_renewal) {
            folder.add_to_history(latest.version, statement)?;
            release.deltas = folder.add_deltas(&store)?;
        }

        folder.set_latest(&release.sign(&key.key))?;
        [&key].into_iter().chain(&replaced).try_for_each(|key| key.note(&release))?;
        let pruned = folder.prune(&release, self.keep)?;
        Ok(Published { release, is_renewal, pruned })
    }
}
