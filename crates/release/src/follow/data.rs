//! A follower's own folder, from which it starts when its source is down.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    sync::Arc,
};

use abpir_format::{Digest, Mark, Part, Publisher, Rank, Release};
use abpir_store::Store;
use bytes::Bytes;

use crate::{Error, disk, names::Pattern};

/// By their ranks. No name is one of a publisher's folder, in case somebody gives that for this.
const STATEMENTS: Pattern = Pattern { folder: "held", extension: ".release" };
/// By their digests.
const STORES: Pattern = Pattern { folder: "held", extension: ".store" };
/// Stores and deltas that are not yet known to be right, by their digests and their hashes.
const PARTS: Pattern = Pattern { folder: "held", extension: ".part" };

/// A statement that is the publisher's.
#[derive(Clone, Debug)]
pub(super) struct Signed {
    pub(super) statement: Bytes,
    pub(super) release: Release,
    pub(super) mark: Mark,
}

/// A release that is ready to be served.
#[derive(Clone, Debug)]
pub struct Held {
    pub(super) signed: Signed,
    /// Its store, which has been verified.
    pub store: Arc<Store>,
}

#[derive(Debug)]
pub(super) struct Data {
    root: PathBuf,
    /// The shard of each store that it holds, unless it holds them whole.
    pub(super) shard: Option<Part>,
    _lock: File,
}

impl Signed {
    pub(super) fn verify(statement: Vec<u8>, publisher: &Publisher) -> Result<Self, Error> {
        let (release, mark) = Release::verify(&statement, publisher)?;
        Ok(Self { statement: statement.into(), release, mark })
    }

    pub(super) fn digest(&self) -> Digest {
        self.release.header.digest()
    }
}

impl Held {
    /// What the publisher signed for it.
    pub fn statement(&self) -> Bytes {
        self.signed.statement.clone()
    }
}

impl Data {
    pub(super) fn open(root: &Path, shard: Option<Part>) -> Result<Self, Error> {
        disk::create_folders(root, &[STORES])?;
        Ok(Self { root: root.into(), shard, _lock: disk::lock_folder(root, STORES)? })
    }

    /// The publisher's statements, the newest first.
    pub(super) fn statements(&self, publisher: &Publisher) -> Result<Vec<Signed>, Error> {
        let mut all = Vec::new();
        for rank in disk::ids::<Rank>(&self.root, STATEMENTS)? {
            let path = self.root.join(STATEMENTS.name(rank));
            let statement = File::open(&path).and_then(disk::read_statement);
            match Signed::verify(statement.map_err(Error::reading(&path))?, publisher) {
                Ok(signed) => all.push(signed),
                Err(error) => tracing::warn!(%rank, %error, "passing over a release in --data"),
            }
        }
        all.sort_by_key(|signed| std::cmp::Reverse(signed.mark));
        Ok(all)
    }

    pub(super) fn store(&self, signed: &Signed) -> Result<Store, Error> {
        let path = self.root.join(STORES.name(signed.digest()));
        Ok(Store::open_verified(&path, &signed.release.header, self.shard)?)
    }

    pub(super) fn part(&self, id: Digest) -> PathBuf {
        self.root.join(PARTS.name(id))
    }

    /// Makes `part` the store of `signed`, if that is what it is, or removes it.
    pub(super) fn adopt(&self, part: &Path, signed: &Signed) -> Result<Store, Error> {
        let path = self.root.join(STORES.name(signed.digest()));
        let rename = || {
            File::options().write(true).open(part)?.sync_all()?;
            fs::rename(part, &path)?;
            disk::sync_name(&path)
        };
        rename().map_err(Error::writing(&path))?;
        self.store(signed).inspect_err(|_| drop(fs::remove_file(&path)))
    }

    /// From this step on, a new start serves `signed`.
    pub(super) fn commit(&self, signed: &Signed) -> Result<(), Error> {
        disk::write(&self.root.join(STATEMENTS.name(signed.mark.rank)), &signed.statement)
    }

    /// Removes all but what is `held`.
    pub(super) fn tidy(&self, held: &[Held]) -> Result<(), Error> {
        let kept = || held.iter().map(|held| &held.signed);
        disk::sweep(&self.root, STATEMENTS, |rank| kept().any(|signed| signed.mark.rank == *rank))?;
        disk::sweep(&self.root, STORES, |id| kept().any(|signed| signed.digest() == *id))?;
        disk::sweep(&self.root, PARTS, |_: &Digest| false)
    }

    /// Removes what is left of downloads for other releases than that which is `coming`, and
    /// stores that are not `held`.
    pub(super) fn make_room(&self, coming: &Signed, held: &[Held]) -> Result<(), Error> {
        let deltas = &coming.release.deltas;
        let is_needed =
            |id: &Digest| coming.digest() == *id || deltas.iter().any(|d| d.hash == *id);
        disk::sweep(&self.root, PARTS, is_needed)?;
        let is_held = |id: &Digest| held.iter().any(|held| held.signed.digest() == *id);
        disk::sweep(&self.root, STORES, |id| is_held(id) || is_needed(id))
    }
}
