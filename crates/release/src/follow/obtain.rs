//! Getting the store of a release, in the cheapest way that works.

use std::{
    fs::{self, File},
    path::Path,
    sync::Arc,
};

use abpir_format::{Delta, Part};
use abpir_store::{Store, apply_delta};
use tracing::{info, warn};

use super::{
    data::{Data, Held, Signed},
    download::download,
    shard::download_shard,
    source::Source,
};
use crate::{
    Error, disk,
    names::{DELTAS, STORES},
};

pub(super) struct Obtain<'a> {
    pub(super) source: &'a Source,
    pub(super) data: &'a Data,
    pub(super) held: &'a [Held],
    pub(super) wanted: &'a Signed,
}

impl Obtain<'_> {
    pub(super) fn run(&self) -> Result<Arc<Store>, Error> {
        if let Some(held) =
            self.held.iter().find(|held| held.signed.digest() == self.wanted.digest())
        {
            return Ok(held.store.clone());
        }
        self.data.make_room(self.wanted, self.held)?;
        // A run that was killed may have got that far.
        if let Ok(store) = self.data.store(self.wanted) {
            return Ok(store.into());
        }
        if let Some(part) = self.data.shard {
            return self.shard(part).map(Arc::new);
        }
        if let Some((delta, base)) = self.smallest_delta() {
            match self.by_delta(delta, base) {
                Ok(store) => return Ok(store.into()),
                Err(error) => warn!(%error, "cannot use the delta; taking the whole store"),
            }
        }
        self.whole().map(Arc::new)
    }

    fn smallest_delta(&self) -> Option<(&Delta, &Store)> {
        let base_of = |delta: &Delta| self.held.iter().find(|h| h.signed.digest() == delta.base);
        let usable =
            self.wanted.release.deltas.iter().filter_map(|d| Some((d, &*base_of(d)?.store)));
        usable.min_by_key(|(delta, _)| delta.size)
    }

    fn by_delta(&self, delta: &Delta, base: &Store) -> Result<Store, Error> {
        let (name, part) = (DELTAS.name(delta.hash), self.data.part(delta.hash));
        let bytes = download(self.source, &name, delta.size, &part)?;
        if File::open(&part).and_then(disk::hash).map_err(Error::reading(&part))? != delta.hash {
            fs::remove_file(&part).map_err(Error::writing(&part))?;
            return Err(Error::Damaged { name, why: "it has another hash".into() });
        }
        // Under a name of its own, which spares the start of a whole download.
        let (header, out) = (&self.wanted.release.header, self.data.part(delta.base));
        let built = disk::check_space(&part, header.file_len())
            .and_then(|()| Ok(apply_delta(base, &part, header, &out)?));
        // If it is of no use, the whole store may need its room.
        fs::remove_file(&part).map_err(Error::writing(&part))?;
        built?;
        info!(bytes, "downloaded a delta");
        self.data.adopt(&out, self.wanted)
    }

    fn whole(&self) -> Result<Store, Error> {
        let (digest, size) = (self.wanted.digest(), self.wanted.release.header.file_len());
        let (name, part) = (STORES.name(digest), self.data.part(digest));
        let bytes = download(self.source, &name, size, &part)?;
        info!(bytes, "downloaded a whole store");
        self.adopt(&part, name)
    }

    /// A delta rebuilds the whole store, so a shard has no use for one.
    fn shard(&self, part: Part) -> Result<Store, Error> {
        let (digest, header) = (self.wanted.digest(), self.wanted.release.header);
        let (name, file) = (STORES.name(digest), self.data.part(digest));
        let bytes = download_shard(self.source, &name, header, part, &file)?;
        info!(bytes, %part, "downloaded a shard");
        self.adopt(&file, name)
    }

    /// Verifies what has come of the source's file `name`.
    fn adopt(&self, file: &Path, name: String) -> Result<Store, Error> {
        self.data.adopt(file, self.wanted).map_err(|error| match error {
            Error::Store(abpir_store::Error::Format { cause, .. }) => {
                Error::Damaged { name, why: cause.to_string() }
            }
            error => error,
        })
    }
}
