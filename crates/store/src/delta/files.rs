//! Deltas between stores of files, in the order of their names. A file that has changed is sent
//! whole, and one that has only moved is not sent.

use std::{
    collections::HashMap,
    io::{self, Read, Write},
    path::Path,
};

use abpir_format::{
    Catalog, Files, Header, Place,
    layout::{Cursor, Hash, is_safe, put_field},
};

use super::{
    ANOTHER_STORE, damaged,
    steps::{self, Kind, Steps},
};
use crate::{Error, Store, files::write::write_files};

/// Where the bytes of a file of the new store are.
enum Source<'a> {
    Base(Place),
    Delta(&'a [u8]),
}

pub(super) fn compare(
    (base, old_files): (&Store, &Files),
    (new, new_files): (&Store, &Files),
    out: impl Write,
) -> io::Result<()> {
    let hashes = old_files.items().map(|item| hash(base, item.place));
    let hashes = hashes.collect::<io::Result<Vec<Hash>>>()?;
    let ids: HashMap<&Hash, u64> = hashes.iter().zip(1..).collect();
    let (mut old, mut steps) = (old_files.items().zip(&hashes).peekable(), Steps::new(out));
    for item in new_files.items() {
        while old.next_if(|(other, _)| other.name < item.name).is_some() {
            steps.pass(Kind::Skip)?;
        }
        let hash = hash(new, item.place)?;
        if old.next_if(|(other, its)| other.name == item.name && **its == hash).is_some() {
            steps.pass(Kind::Keep)?;
            continue;
        }
        let mut name = Vec::new();
        put_field(&mut name, item.name);
        if let Some(&id) = ids.get(&hash) {
            steps.start(Kind::Reuse, id)?.write_all(&name)?;
        } else {
            let out = steps.start(Kind::Add, item.place.size)?;
            io::copy(&mut name.chain(FileBytes { store: new, rest: item.place }), out)?;
        }
    }
    steps.finish()
}

pub(super) fn apply(
    (base, files): (&Store, &Files),
    (delta, path): (Cursor<'_>, &Path),
    new: &Header,
    out: &Path,
) -> Result<Catalog, Error> {
    let (names, sources): (Vec<&str>, Vec<Source<'_>>) = listing(files, delta)?.into_iter().unzip();
    let sizes = Vec::from_iter(sources.iter().map(Source::size));
    let total = sizes.iter().fold(0, |sum: u64, &size| sum.saturating_add(size));
    if (names.len() as u64, total) != (new.entries(), new.data_len()) {
        return Err(ANOTHER_STORE);
    }
    let open = |position: usize| {
        let bytes: Box<dyn Read> = match sources[position] {
            Source::Base(rest) => Box::new(FileBytes { store: base, rest }),
            Source::Delta(bytes) => Box::new(bytes),
        };
        Ok((bytes, path.to_owned()))
    };
    write_files(&names, &sizes, new.message_size(), open, out, &|_, _| {})
}

/// The files of the new store.
fn listing<'a>(
    files: &'a Files,
    mut delta: Cursor<'a>,
) -> Result<Vec<(&'a str, Source<'a>)>, Error> {
    let (mut old, mut listing) = (files.items(), Vec::new());
    let name = |delta: &mut Cursor<'a>| {
        Some(delta.field().map_err(damaged)?).filter(|name| is_safe(name)).ok_or(ANOTHER_STORE)
    };
    while let Some((kind, argument)) = steps::read(&mut delta)? {
        let count = usize::try_from(argument).unwrap_or(usize::MAX);
        match kind {
            Kind::Keep => {
                let kept = old.by_ref().take(count);
                listing.extend(kept.map(|item| (item.name, Source::Base(item.place))));
            }
            Kind::Skip => old.by_ref().take(count).for_each(drop),
            Kind::Add => {
                let name = name(&mut delta)?;
                listing.push((name, Source::Delta(delta.bytes(count).map_err(damaged)?)));
            }
            Kind::Reuse => {
                let place = files.by_id(argument).ok_or(ANOTHER_STORE)?.place;
                listing.push((name(&mut delta)?, Source::Base(place)));
            }
        }
    }
    Ok(listing)
}

impl Source<'_> {
    fn size(&self) -> u64 {
        match self {
            Self::Base(place) => place.size,
            Self::Delta(bytes) => bytes.len() as u64,
        }
    }
}

fn hash(store: &Store, rest: Place) -> io::Result<Hash> {
    Ok(blake3::Hasher::new().update_reader(FileBytes { store, rest })?.finalize().into())
}

/// Reads a file out of a store's messages.
struct FileBytes<'a> {
    store: &'a Store,
    rest: Place,
}

impl Read for FileBytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Place { message, offset, size } = &mut self.rest;
        if *offset == self.store.header().message_size() {
            (message.0, *offset) = (message.0 + 1, 0);
        }
        let stored = self.store.message(*message).get(*offset as usize..).unwrap_or_default();
        let read = stored.take(*size).read(buffer)?;
        (*offset, *size) = (*offset + read as u64, *size - read as u64);
        Ok(read)
    }
}
