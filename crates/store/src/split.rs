//! Cutting a store into shards.

use std::{
    convert::Infallible,
    fs::{self, File},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use abpir_format::{Part, Shard, layout::SHARD_MAGIC};

use crate::{Condition, Error, Progress, Staged, Store, system, writer::BUFFER_BYTES};

/// Writes `0.shard` and on into `folder`, and gives each file with its place in the store, which the
/// caller should have verified. It replaces earlier shards, and no other file.
///
/// # Panics
///
/// If `store` is a shard itself, or there would be more than [`Part::MOST`].
pub fn split(
    store: &Store,
    count: u32,
    folder: &Path,
    progress: Progress<'_>,
) -> Result<Vec<(PathBuf, Shard)>, Error> {
    assert_eq!(store.part(), None, "only a whole store can be split");
    let changed = || Error::ChangedUnderSplit(store.path.clone());
    let mut shards = Vec::new();
    for index in 0..count {
        let path = folder.join(format!("{index}.shard"));
        check_replaceable(&path)?;
        let shard = locate(store, Part::new(index, count).expect("the count is in range"));
        shard.check().map_err(|_| changed())?;
        shards.push((path, shard));
    }

    fs::create_dir_all(folder).map_err(Error::writing(folder))?;
    for (path, shard) in &shards {
        let staged = Staged::beside(path).map_err(Error::writing(path))?;
        copy(store, shard, staged.file()).map_err(Error::writing(path))?;
        if !matches!(store.condition(), Condition::Intact(_)) {
            return Err(changed());
        }
        staged.publish(path, true).map_err(Error::writing(path))?;
        progress(shard.data.end, store.header().data_len());
    }
    system::sync_folder(folder).map_err(Error::writing(folder))?;
    Ok(shards)
}

fn locate(store: &Store, part: Part) -> Shard {
    let read = |at: u64| Ok::<_, Infallible>(store.bytes()[at as usize..].as_chunks().0[0]);
    let Ok(shard) = Shard::locate(*store.header(), part, read);
    shard
}

fn check_replaceable(path: &Path) -> Result<(), Error> {
    let Ok(found) = fs::metadata(path) else { return Ok(()) };
    let mut start = [0; SHARD_MAGIC.len()];
    let is_read =
        found.is_file() && File::open(path).and_then(|mut f| f.read_exact(&mut start)).is_ok();
    if is_read && start == *SHARD_MAGIC { Ok(()) } else { Err(Error::NotAShard(path.into())) }
}

/// It writes in the same steps as the packer, for the same reason.
fn copy(store: &Store, shard: &Shard, mut file: &File) -> io::Result<()> {
    let [data, ends, catalog] =
        shard.sections().map(|range| &store.bytes()[range.start as usize..range.end as usize]);
    let (page, mut buffer) = (shard.page(), Vec::with_capacity(BUFFER_BYTES));
    let mut bytes = page.as_slice().chain(data).chain(ends).chain(catalog);
    while bytes.by_ref().take(BUFFER_BYTES as u64).read_to_end(&mut buffer)? > 0 {
        file.write_all(&buffer)?;
        buffer.clear();
    }
    file.sync_all()
}
