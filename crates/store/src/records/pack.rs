use std::{
    fmt, iter,
    path::{Path, PathBuf},
};

use abpir_format::{
    Catalog, Schema, canonical_key,
    layout::{
        Cursor, Kind, MAX_BUCKET_BYTES, MAX_SCHEMA_BYTES, Summary, Tree, bucket_of, hash_key,
        path_len, put_field,
    },
};
use abpir_planner::MAX_MESSAGES;

use super::sort::{Sorter, Tag};
use crate::{Error, Progress, staged::folder_of, writer::Writer};

/// Packs records into a store. It sorts them on disk beside the store, not in memory.
pub struct RecordPacker {
    out: PathBuf,
    schema: Schema,
    writer: Writer,
    sorter: Sorter,
    record: Vec<u8>,
    records: u64,
    bytes: u64,
}

impl RecordPacker {
    /// Starts a store that will replace any older one at `out`.
    pub fn new(out: &Path, schema: Schema) -> Result<Self, Error> {
        if schema.to_bytes().len() > MAX_SCHEMA_BYTES {
            return Err(Error::OutOfRange("column names of over 1 MiB; shorten the header"));
        }
        let writer = Writer::new(out)?;
        let sorter =
            Sorter::new(tempfile::tempfile_in(folder_of(out)).map_err(Error::writing(out))?);
        Ok(Self {
            out: out.into(),
            schema,
            writer,
            sorter,
            record: Vec::new(),
            records: 0,
            bytes: 0,
        })
    }

    /// Adds the record from `line` of the input. It must have the fields that the schema names.
    pub fn push<'a>(
        &mut self,
        line: u64,
        fields: impl Iterator<Item = &'a str>,
    ) -> Result<(), Error> {
        let mut hash = 0;
        self.record.clear();
        for (index, field) in fields.enumerate() {
            put_field(&mut self.record, field);
            if index == self.schema.key_field() {
                hash = hash_key(field);
            }
        }
        (self.records, self.bytes) = (self.records + 1, self.bytes + self.record.len() as u64);
        self.sorter.push(Tag { hash, line }, &self.record).map_err(Error::writing(&self.out))
    }

    /// Chooses the number of buckets and writes the store.
    pub fn finish(mut self, progress: Progress<'_>) -> Result<Catalog, Error> {
        if self.records == 0 {
            return Err(Error::NoRecords);
        }
        let total = 2 * self.bytes;
        let best = self.survey(&|done| progress(done, total))?;
        let (buckets, message_size) = (best.buckets, best.message_size());
        if message_size > MAX_BUCKET_BYTES {
            return Err(Error::OutOfRange("buckets of over 256 MiB; pack such records as files"));
        }

        let Self { mut writer, mut sorter, out, .. } = self;
        let mut sorted = sorter.sorted().map_err(Error::reading(&out))?;
        let mut done = self.bytes;
        writer.leave_gap(path_len(buckets))?;
        loop {
            let next = sorted.next().map_err(Error::reading(&out))?;
            while writer.hashes().len()
                < next.map_or(buckets - 1, |(tag, _)| bucket_of(tag.hash, buckets))
            {
                writer.end_message(message_size);
                writer.leave_gap(path_len(buckets))?;
                progress(done, total);
            }
            let Some((_, record)) = next else { break };
            writer.write(record)?;
            done += record.len() as u64;
        }
        writer.end_message(message_size);

        let tree = Tree::new(writer.hashes());
        (0..buckets).try_for_each(|bucket| writer.fill_gap(bucket, &tree.path(bucket)))?;
        let summary = Summary {
            kind: Kind::Records,
            message_size,
            entries: self.records,
            merkle_root: tree.root,
        };
        writer.finish(summary, self.schema.to_bytes())
    }

    /// Reads the sorted records once, to refuse a repeated key and to find the fullest bucket for
    /// each of some thirty numbers of buckets. Returns the one that makes a lookup cheapest.
    fn survey(&mut self, progress: &dyn Fn(u64)) -> Result<Trial, Error> {
        // A server gets a bit for each bucket and returns one bucket. With even buckets the sum of
        // the two is least at √(8 · bytes); uneven ones move the optimum, so we try around it.
        let even = usize::try_from((8 * self.bytes).isqrt()).unwrap_or(usize::MAX);
        let counts = iter::successors(Some(even.saturating_mul(4).min(MAX_MESSAGES)), |count| {
            Some(count * 5 / 6)
        });
        let counts = counts.take_while(|&count| count > (even / 64).max(1)).chain([1]);
        let mut trials: Vec<_> =
            counts.map(|buckets| Trial { buckets, ..Trial::default() }).collect();

        let mut duplicates = Duplicates::default();
        let mut sorted = self.sorter.sorted().map_err(Error::reading(&self.out))?;
        let (mut count, mut done) = (0u64, 0);
        while let Some((tag, record)) = sorted.next().map_err(Error::reading(&self.out))? {
            duplicates.see(tag, record, self.schema.key_field());
            trials.iter_mut().for_each(|trial| trial.add(tag.hash, record.len() as u64));
            (count, done) = (count + 1, done + record.len() as u64);
            if count % 4096 == 0 {
                progress(done);
            }
        }
        if let Some((line, first_line, key)) = duplicates.earliest {
            return Err(Error::DuplicateKey { key, line, first_line });
        }
        let cost = |trial: &Trial| trial.message_size() + trial.buckets.div_ceil(8) as u64;
        trials.into_iter().min_by_key(cost).ok_or(Error::NoRecords)
    }
}

impl fmt::Debug for RecordPacker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordPacker").field("records", &self.records).finish_non_exhaustive()
    }
}

/// The fullest bucket, for one number of buckets.
#[derive(Default)]
struct Trial {
    buckets: usize,
    current: usize,
    load: u64,
    fullest: u64,
}

impl Trial {
    fn add(&mut self, hash: u64, len: u64) {
        let bucket = bucket_of(hash, self.buckets);
        self.load = len + if bucket == self.current { self.load } else { 0 };
        (self.current, self.fullest) = (bucket, self.fullest.max(self.load));
    }

    fn message_size(&self) -> u64 {
        path_len(self.buckets) as u64 + self.fullest
    }
}

/// Finds the first line that repeats a key, among records sorted by hash and line.
#[derive(Default)]
struct Duplicates {
    hash: u64,
    /// The distinct keys with that hash, each with its first line.
    keys: Vec<(String, u64)>,
    earliest: Option<(u64, u64, String)>,
}

impl Duplicates {
    fn see(&mut self, Tag { hash, line }: Tag, record: &[u8], key_field: usize) {
        if std::mem::replace(&mut self.hash, hash) != hash {
            self.keys.clear();
        }
        let mut cursor = Cursor(record);
        let key = iter::from_fn(|| cursor.field().ok()).nth(key_field).unwrap_or_default();
        let key = canonical_key(key);
        match self.keys.iter().find(|seen| seen.0 == key) {
            None => self.keys.push((key.into_owned(), line)),
            Some(_) if self.earliest.as_ref().is_some_and(|earliest| earliest.0 < line) => {}
            Some(&(_, first_line)) => {
                self.earliest = Some((line, first_line, key.chars().take(200).collect()))
            }
        }
    }
}
