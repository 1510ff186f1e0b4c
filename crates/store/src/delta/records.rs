//! Deltas between stores of records. Their order is that of their keys' hashes, whatever the number
//! of buckets.

use std::{
    collections::HashMap,
    io::{self, Write},
    iter::{self, Peekable},
    path::Path,
};

use abpir_format::{
    Catalog, FormatError, Header, Records,
    layout::{Cursor, Summary, path_len},
};
use abpir_planner::MessageIndex;

use super::{
    ANOTHER_STORE, damaged,
    steps::{self, Kind, Steps},
};
use crate::{Error, Store, records::fill::Filler, writer::Writer};

/// The bytes of a record, and the hash of its key.
type Entry<'a> = (&'a [u8], u64);

pub(super) fn compare(
    base: &Store,
    new: &Store,
    records: &Records,
    out: impl Write,
) -> io::Result<()> {
    // A store that is damaged ends early here. Whoever applies its delta notices.
    let [mut old, mut new] =
        [base, new].map(|store| entries(store, records).map_while(Result::ok).peekable());
    let (mut steps, mut before, mut after) = (Steps::new(out), Vec::new(), Vec::new());
    while let Some(&(_, hash)) = new.peek() {
        while old.next_if(|entry| entry.1 < hash).is_some() {
            steps.pass(Kind::Skip)?;
        }
        take_group(&mut old, hash, &mut before);
        take_group(&mut new, hash, &mut after);
        compare_group(&before, &after, &mut steps)?;
    }
    steps.finish()
}

fn take_group<'a>(
    entries: &mut Peekable<impl Iterator<Item = Entry<'a>>>,
    hash: u64,
    group: &mut Vec<&'a [u8]>,
) {
    group.clear();
    group.extend(iter::from_fn(|| entries.next_if(|entry| entry.1 == hash)).map(|entry| entry.0));
}

/// The records of one key, which are many only under `--duplicates all`.
fn compare_group(
    before: &[&[u8]],
    after: &[&[u8]],
    steps: &mut Steps<impl Write>,
) -> io::Result<()> {
    if before == after {
        return after.iter().try_for_each(|_| steps.pass(Kind::Keep));
    }
    let positions: HashMap<&[u8], usize> = before.iter().copied().zip(0..).collect();
    let mut next = 0;
    for record in after {
        match positions.get(record).filter(|&&position| position >= next) {
            Some(&position) => {
                (next..position).try_for_each(|_| steps.pass(Kind::Skip))?;
                steps.pass(Kind::Keep)?;
                next = position + 1;
            }
            None => steps.start(Kind::Add, 1)?.write_all(record)?,
        }
    }
    (next..before.len()).try_for_each(|_| steps.pass(Kind::Skip))
}

pub(super) fn apply(
    (base, records): (&Store, &Records),
    mut delta: Cursor<'_>,
    new: &Header,
    out: &Path,
) -> Result<Catalog, Error> {
    let catalog = base.catalog().as_bytes();
    Catalog::parse(*new, catalog.into()).map_err(|_| ANOTHER_STORE)?;
    let (mut old, mut writer) = (entries(base, records), Writer::new(out)?);
    let mut filler = Filler::new(&mut writer, new.messages(), new.message_size())?;
    while let Some((kind, count)) = steps::read(&mut delta)? {
        for _ in 0..count {
            let entry = match kind {
                Kind::Keep | Kind::Skip => old.next().ok_or(ANOTHER_STORE)?,
                Kind::Add => records.next_record(&mut delta),
                Kind::Reuse => return Err(ANOTHER_STORE),
            };
            let (record, hash) = entry.map_err(damaged)?;
            if kind != Kind::Skip {
                filler.add(hash, record)?;
            }
        }
    }
    let summary = Summary {
        kind: records.rules().kind(),
        message_size: new.message_size(),
        entries: new.entries(),
        merkle_root: filler.finish()?.root,
    };
    writer.finish(summary, catalog.into())
}

fn entries<'a>(
    store: &'a Store,
    records: &'a Records,
) -> impl Iterator<Item = Result<Entry<'a>, FormatError>> {
    let messages = store.header().messages();
    (0..messages).map(MessageIndex).flat_map(move |index| {
        let mut bucket = Cursor(store.message(index).get(path_len(messages)..).unwrap_or_default());
        iter::from_fn(move || {
            bucket
                .0
                .first()
                .is_some_and(|&byte| byte != 0)
                .then(|| records.next_record(&mut bucket))
        })
    })
}
