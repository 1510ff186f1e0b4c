//! The folder that a web server hands out.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, BufWriter, Seek},
    path::Path,
};

use abpir_format::{Delta, Digest, Release};
use abpir_store::{Staged, Store, write_delta};

use crate::{
    Error, disk,
    names::{DELTAS, HISTORY, LATEST, STORES},
};

/// There is a delta from each of so many earlier stores.
const BASES: usize = 4;

pub(super) struct Folder<'a>(pub(super) &'a Path);

impl Folder<'_> {
    pub(super) fn latest(&self) -> Result<Option<Vec<u8>>, Error> {
        let path = self.0.join(LATEST);
        match File::open(&path).and_then(disk::read_statement) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(Error::reading(&path)),
        }
    }

    /// Creates the folder if need be, and holds it for as long as the result lasts. Its latest
    /// statement must still be the one that was `read` before.
    pub(super) fn take(&self, read: Option<&[u8]>) -> Result<File, Error> {
        disk::create_folders(self.0, &[STORES, DELTAS, HISTORY])?;
        let lock = disk::lock_folder(self.0, HISTORY)?;
        if self.latest()?.as_deref() != read {
            return Err(Error::InUse(self.0.into()));
        }
        if read.is_none() && !self.history()?.is_empty() {
            return Err(Error::Unpublishable(
                "the folder has earlier releases and no `latest`; restore that, or choose another --to",
            ));
        }
        Ok(lock)
    }

    /// Puts a copy of `store` into the folder, unless a sound one is there, and gives that copy.
    /// The copy is verified too, since the original may change at any time.
    pub(super) fn add_store(&self, store: &Store) -> Result<Store, Error> {
        let path = self.0.join(STORES.name(store.header().digest()));
        let sound_copy = || Store::open_verified(&path, store.header(), None);
        if let Ok(copy) = sound_copy() {
            return Ok(copy);
        }
        disk::check_space(self.0, store.header().file_len())?;
        disk::write(&path, store.bytes())?;
        Ok(sound_copy()?)
    }

    /// Writes a delta to `new` from each recent store, where that is smaller than `new` itself.
    pub(super) fn add_deltas(&self, new: &Store) -> Result<Vec<Delta>, Error> {
        let mut seen = HashSet::from([new.header().digest()]);
        let earlier = self.history()?.into_iter().map(|release| release.header.digest());
        let bases = earlier.filter(|&digest| seen.insert(digest)).take(BASES);
        let bases = bases.filter_map(|digest| Store::open(&self.0.join(STORES.name(digest))).ok());
        bases.filter_map(|base| self.add_delta(&base, new).transpose()).collect()
    }

    fn add_delta(&self, base: &Store, new: &Store) -> Result<Option<Delta>, Error> {
        let folder = self.0.join(DELTAS.folder);
        let staged = Staged::new(&folder).map_err(Error::writing(&folder))?;
        let write = |mut file: &File| -> io::Result<Option<Delta>> {
            let exists = write_delta(base, new, BufWriter::with_capacity(256 << 10, file))?;
            let size = file.stream_position()?;
            if !exists || size >= new.header().file_len() {
                return Ok(None);
            }
            file.rewind()?;
            Ok(Some(Delta { base: base.header().digest(), size, hash: disk::hash(file)? }))
        };
        let delta = write(staged.file()).map_err(Error::writing(&folder))?;
        if let Some(delta) = delta {
            disk::commit(staged, &self.0.join(DELTAS.name(delta.hash)))?;
        }
        Ok(delta)
    }

    pub(super) fn add_to_history(&self, version: u64, statement: &[u8]) -> Result<(), Error> {
        disk::write(&self.0.join(HISTORY.name(version)), statement)
    }

    /// The one step that readers see.
    pub(super) fn set_latest(&self, statement: &[u8]) -> Result<(), Error> {
        disk::write(&self.0.join(LATEST), statement)
    }

    /// Removes all but the last `keep` releases, and all that no release names. It says how many
    /// releases that were.
    pub(super) fn prune(&self, latest: &Release, keep: usize) -> Result<usize, Error> {
        let mut earlier = self.history()?;
        earlier.retain(|release| release.version < latest.version);
        let pruned = earlier.drain(earlier.len().min(keep.saturating_sub(1))..).count();
        let kept = || earlier.iter().chain([latest]);
        let versions: HashSet<u64> = earlier.iter().map(|release| release.version).collect();
        let stores: HashSet<Digest> = kept().map(|release| release.header.digest()).collect();
        let deltas: HashSet<Digest> = kept().flat_map(|r| &r.deltas).map(|d| d.hash).collect();

        disk::sweep(self.0, HISTORY, |version| versions.contains(version))?;
        disk::sweep(self.0, STORES, |digest| stores.contains(digest))?;
        disk::sweep(self.0, DELTAS, |hash| deltas.contains(hash))?;
        Staged::remove_leftovers(self.0);
        Ok(pruned)
    }

    /// The earlier releases, the newest first. They only suggest bases and spare files, so their
    /// signatures are of no account.
    fn history(&self) -> Result<Vec<Release>, Error> {
        let mut versions: Vec<u64> = disk::ids(self.0, HISTORY)?;
        versions.sort_unstable();
        let mut releases = Vec::new();
        for path in versions.iter().rev().map(|version| self.0.join(HISTORY.name(version))) {
            let statement = File::open(&path).and_then(disk::read_statement);
            let release = Release::claimed(&statement.map_err(Error::reading(&path))?);
            releases.push(release.map_err(|why| Error::History { path, why })?);
        }
        Ok(releases)
    }
}
