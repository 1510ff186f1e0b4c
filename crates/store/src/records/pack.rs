use std::{
    fmt,
    path::{Path, PathBuf},
};

use abpir_format::{
    Case, Catalog, KeyRules, Schema,
    layout::{MAX_BUCKET_BYTES, MAX_SCHEMA_BYTES, Summary, Tree, hash_key, put_field},
};

use super::{
    buckets::{Amount, Layout, Survey},
    distinct::{Duplicates, Policy, Tally},
    fill::Filler,
    sort::{Sorter, Tag},
};
use crate::{Error, Progress, system::folder_of, writer::Writer};

/// How to pack records.
#[derive(Clone, Copy, Debug, Default)]
pub struct RecordOptions {
    /// The mean bytes of records in a message. The default suits queries of a bit for each message.
    pub bucket_size: Option<u64>,
    /// Whether letter case tells keys apart.
    pub case: Case,
    /// What to do when records that differ have one key.
    pub duplicates: Duplicates,
}

/// A new store of records, and what packing found.
#[derive(Debug)]
pub struct PackedRecords {
    /// Its catalog.
    pub catalog: Catalog,
    /// What became of the records that are not in it.
    pub tally: Tally,
    /// The line of its largest record.
    pub largest_line: u64,
    /// The stored bytes of that record.
    pub largest_bytes: u64,
    /// What other bucket sizes would have given.
    pub other_layouts: Vec<Layout>,
}

/// Packs records into a store. It sorts them on disk beside the store, not in memory.
pub struct RecordPacker {
    out: PathBuf,
    schema: Schema,
    options: RecordOptions,
    writer: Writer,
    sorter: Sorter,
    record: Vec<u8>,
    pushed: Amount,
}

/// What one read of the sorted records shows.
struct Findings {
    survey: Survey,
    kept: Amount,
    tally: Tally,
    /// The size of the largest record, and its line.
    largest: (u64, u64),
}

impl RecordOptions {
    fn rules(&self) -> KeyRules {
        KeyRules { case: self.case, several: self.duplicates == Duplicates::All }
    }
}

impl RecordPacker {
    /// Starts a store that will replace any older one at `out`.
    pub fn new(out: &Path, schema: Schema, options: RecordOptions) -> Result<Self, Error> {
        if schema.to_bytes(options.rules()).len() > MAX_SCHEMA_BYTES {
            return Err(Error::OutOfRange("column names of over 1 MiB; shorten the header"));
        }
        let writer = Writer::new(out)?;
        let sorter =
            Sorter::new(tempfile::tempfile_in(folder_of(out)).map_err(Error::writing(out))?);
        let (record, pushed) = Default::default();
        Ok(Self { out: out.into(), schema, options, writer, sorter, record, pushed })
    }

    /// Adds the record from `line` of the input. It must have the fields that the schema names.
    /// The lines set the order of the input, and errors give them back.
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
                hash = hash_key(field, self.options.case);
            }
        }
        self.pushed.add(&self.record);
        self.sorter.push(Tag { hash, line }, &self.record).map_err(Error::writing(&self.out))
    }

    /// Chooses the number of buckets and writes the store.
    pub fn finish(mut self, progress: Progress<'_>) -> Result<PackedRecords, Error> {
        if self.pushed.records == 0 {
            return Err(Error::NoRecords);
        }
        let total = 2 * self.pushed.bytes;
        let mut findings = self.survey(self.pushed, &|done| progress(done, total))?;
        if findings.kept != self.pushed {
            // The store depends on the records in it alone, however often the input repeats them.
            findings = self.survey(findings.kept, &|_| {})?;
        }
        let Findings { survey, kept, tally, largest: (largest_bytes, largest_line) } = findings;
        let layout = survey.chosen().ok_or(Error::NoRecords)?;
        if layout.message_size > MAX_BUCKET_BYTES {
            return Err(Error::OutOfRange(match self.options.bucket_size {
                Some(_) => "buckets of over 256 MiB; choose a smaller --bucket-size",
                None => "buckets of over 256 MiB; pack such records as files",
            }));
        }

        let tree =
            self.write_buckets(layout, &|done| progress(total - kept.bytes + done, total))?;
        let rules = self.options.rules();
        let summary = Summary {
            kind: rules.kind(),
            message_size: layout.message_size,
            entries: kept.records,
            merkle_root: tree.root,
        };
        let catalog = self.writer.finish(summary, self.schema.to_bytes(rules))?;
        let other_layouts = survey.others();
        Ok(PackedRecords { catalog, tally, largest_line, largest_bytes, other_layouts })
    }

    fn policy(&self) -> Policy {
        let RecordOptions { case, duplicates, .. } = self.options;
        Policy { key_field: self.schema.key_field(), case, duplicates }
    }

    /// Reads the sorted records once, and tries the numbers of buckets that suit `expected`.
    fn survey(&mut self, expected: Amount, progress: &dyn Fn(u64)) -> Result<Findings, Error> {
        let mut survey = Survey::new(expected, self.options.bucket_size);
        let (mut kept, mut largest) = (Amount::default(), (0, 0));
        let tally = self.policy().each_kept(&mut self.sorter, &self.out, |tag, record| {
            survey.add(tag.hash, record.len() as u64);
            largest = largest.max((record.len() as u64, tag.line));
            kept.add(record);
            if kept.records % 4096 == 0 {
                progress(kept.bytes);
            }
            Ok(())
        })?;
        Ok(Findings { survey, kept, tally, largest })
    }

    fn write_buckets(&mut self, layout: Layout, progress: &dyn Fn(u64)) -> Result<Tree, Error> {
        let (policy, mut written) = (self.policy(), Amount::default());
        let mut filler = Filler::new(&mut self.writer, layout.messages, layout.message_size)?;
        policy.each_kept(&mut self.sorter, &self.out, |tag, record| {
            written.add(record);
            if written.records % 4096 == 0 {
                progress(written.bytes);
            }
            filler.add(tag.hash, record)
        })?;
        filler.finish()
    }
}

impl fmt::Debug for RecordPacker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordPacker").field("pushed", &self.pushed).finish_non_exhaustive()
    }
}
