//! Settling the records that share a key.

use std::{collections::HashSet, iter, ops::Range, path::Path};

use abpir_format::{
    Case, canonical_key,
    layout::{Cursor, Hash, MAX_BUCKET_BYTES, MOST_UNDER_ONE_KEY},
};

use super::sort::{Sorter, Tag};
use crate::Error;

/// What to do when records that differ have one key. Identical records always merge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Duplicates {
    /// Refuse them.
    #[default]
    Error,
    /// Keep the earliest.
    First,
    /// Keep the latest.
    Last,
    /// Keep each.
    All,
}

/// What became of the records that are not in the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Those that repeated another, but for the spelling of the key.
    pub merged: u64,
    /// Those that [`Duplicates::First`] or [`Duplicates::Last`] left out.
    pub dropped: u64,
}

/// All that decides which records are kept.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub(super) key_field: usize,
    pub(super) case: Case,
    pub(super) duplicates: Duplicates,
}

impl Policy {
    /// Gives `keep` each record that belongs in the store, in order. Errors name the store `out`.
    pub(super) fn each_kept(
        self,
        sorter: &mut Sorter,
        out: &Path,
        mut keep: impl FnMut(Tag, &[u8]) -> Result<(), Error>,
    ) -> Result<Tally, Error> {
        let mut sorted = sorter.sorted().map_err(Error::reading(out))?;
        let mut group = Group::new(self);
        while let Some((tag, record)) = sorted.next().map_err(Error::reading(out))? {
            if group.kept.first().is_some_and(|(first, _)| first.hash != tag.hash) {
                group.drain(&mut keep)?;
            }
            group.add(tag, record)?;
        }
        group.drain(&mut keep)?;
        match group.earliest_clash {
            Some(Clash { line, first_line, key }) => {
                Err(Error::DuplicateKey { key, line, first_line })
            }
            None => Ok(group.tally),
        }
    }

    fn key(self, record: &[u8]) -> std::borrow::Cow<'_, str> {
        canonical_key(fields(record).nth(self.key_field).unwrap_or_default(), self.case)
    }

    /// The same for two records if they differ at most in how they spell the key.
    fn fingerprint(self, record: &[u8]) -> Hash {
        let (key, mut hasher) = (self.key(record), blake3::Hasher::new());
        for (index, field) in fields(record).enumerate() {
            let field = if index == self.key_field { &key } else { field };
            hasher.update(&(field.len() as u64).to_le_bytes()).update(field.as_bytes());
        }
        hasher.finalize().into()
    }
}

fn fields(record: &[u8]) -> impl Iterator<Item = &str> {
    let mut cursor = Cursor(record);
    iter::from_fn(move || cursor.field().ok())
}

/// The records of one hash, which nearly always have one key. They arrive in the order of the input.
struct Group {
    policy: Policy,
    /// Where each record that is kept lies in `bytes`.
    kept: Vec<(Tag, Range<usize>)>,
    bytes: Vec<u8>,
    /// Under [`Duplicates::All`], the fingerprints of those after the first.
    seen: HashSet<Hash>,
    tally: Tally,
    earliest_clash: Option<Clash>,
}

struct Clash {
    line: u64,
    first_line: u64,
    key: String,
}

impl Group {
    fn new(policy: Policy) -> Self {
        let (kept, bytes, seen) = Default::default();
        Self { policy, kept, bytes, seen, tally: Tally::default(), earliest_clash: None }
    }

    fn add(&mut self, tag: Tag, record: &[u8]) -> Result<(), Error> {
        let policy = self.policy;
        let has_its_key = |(_, range): &(Tag, Range<usize>)| {
            policy.key(&self.bytes[range.clone()]) == policy.key(record)
        };
        let Some(position) = self.kept.iter().position(has_its_key) else {
            return self.push(tag, record);
        };
        let (earlier_tag, range) = self.kept[position].clone();
        let earlier = &self.bytes[range];
        if earlier == record || policy.fingerprint(earlier) == policy.fingerprint(record) {
            self.tally.merged += 1;
            return Ok(());
        }
        match policy.duplicates {
            Duplicates::Error => self.note_clash(tag.line, earlier_tag.line, record),
            Duplicates::First => self.tally.dropped += 1,
            Duplicates::Last => {
                self.tally.dropped += 1;
                self.remove(position);
                self.push(tag, record)?;
            }
            Duplicates::All if self.seen.insert(policy.fingerprint(record)) => {
                self.push(tag, record)?;
            }
            Duplicates::All => self.tally.merged += 1,
        }
        Ok(())
    }

    fn push(&mut self, tag: Tag, record: &[u8]) -> Result<(), Error> {
        let range = self.bytes.len()..self.bytes.len() + record.len();
        if range.end as u64 > MAX_BUCKET_BYTES {
            return Err(Error::OutOfRange("over 256 MiB under one key; pack such data as files"));
        }
        if self.kept.len() == MOST_UNDER_ONE_KEY {
            return Err(Error::OutOfRange("over 2^20 records under one key; choose another key"));
        }
        self.bytes.extend_from_slice(record);
        self.kept.push((tag, range));
        Ok(())
    }

    fn remove(&mut self, position: usize) {
        let (_, gap) = self.kept.remove(position);
        for (_, later) in &mut self.kept[position..] {
            *later = later.start - gap.len()..later.end - gap.len();
        }
        self.bytes.drain(gap);
    }

    fn note_clash(&mut self, line: u64, first_line: u64, record: &[u8]) {
        if self.earliest_clash.as_ref().is_none_or(|earliest| line < earliest.line) {
            let key = self.policy.key(record).chars().take(200).collect();
            self.earliest_clash = Some(Clash { line, first_line, key });
        }
    }

    fn drain(
        &mut self,
        keep: &mut impl FnMut(Tag, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.kept.drain(..).try_for_each(|(tag, range)| keep(tag, &self.bytes[range]))?;
        self.bytes.clear();
        if !self.seen.is_empty() {
            self.seen = HashSet::new();
        }
        Ok(())
    }
}
