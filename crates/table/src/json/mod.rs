//! The rows of JSON: objects in an array or a stream, or an array of bare keys.

mod cursor;
mod object;
mod shape;
mod walk;

pub(crate) use shape::starts_like_json;

use self::cursor::compact;
use self::object::{KeyPath, Object, key_text};
use self::walk::Walk;
use crate::account::LineKind;
use crate::comment::Marker;
use crate::limits::SAMPLE_BYTES;
use crate::name::{KEY_SEPARATOR, LIST_COLUMN, is_blank, trim};
use crate::notes::Topic;
use crate::record::Record;
use crate::text::Text;
use crate::{Error, Format, Options};

/// Reads one value at a time and picks out its key.
#[derive(Debug)]
pub(crate) struct Json {
    walk: Walk,
    /// Whether the walk is at a record that has not been read.
    at_record: bool,
    keys: Vec<KeyPath>,
    /// The names of the key's parts as the first object spells them, trimmed.
    part_names: Vec<String>,
    pub(crate) key_name: [String; 1],
}

impl Json {
    /// Checks that the first record has the key.
    pub(crate) fn open(
        text: &mut Text,
        options: &Options,
        marker: Option<Marker>,
    ) -> Result<Self, Error> {
        let mut walk = Walk::new(text, options.within.as_deref(), marker);
        let mut json = Self {
            at_record: walk.next(text)?,
            walk,
            keys: options.keys.iter().map(|key| KeyPath::new(key)).collect(),
            part_names: options.keys.clone(),
            key_name: [options.columns.first().map_or(LIST_COLUMN, String::as_str).into()],
        };
        if json.at_record {
            json.part_names = json.first_names(text, options)?;
        }
        if !json.is_list() {
            json.key_name = [json.part_names.join(KEY_SEPARATOR)];
        }
        Ok(json)
    }

    /// Whether the records are bare keys.
    pub(crate) fn is_list(&self) -> bool {
        self.keys.is_empty()
    }

    pub(crate) fn marker(&self) -> Option<&Marker> {
        self.walk.marker.as_ref()
    }

    /// Reads the next key and its object into `record`, and gives their line.
    pub(crate) fn read(
        &mut self,
        text: &mut Text,
        record: &mut Record,
    ) -> Result<Option<u64>, Error> {
        if !std::mem::take(&mut self.at_record) && !self.walk.next(text)? {
            return Ok(None);
        }
        let length = self.walk.cursor.value(text)?;
        let (line, value) = (text.line, &text.rest()[..length]);
        record.clear();
        if self.is_list() {
            record.push(&checked_key(value, &self.key_name[0], line)?);
        } else {
            record.push(&self.key_of(&Object::parse(value, line)?, line)?);
            // A line of JSON Lines is kept as written.
            match self.walk.has_arrays || value.contains(['\r', '\n']) {
                true => record.push(&compact(value)),
                false => record.push(value),
            }
        }
        self.walk.cursor.pass(text, length, LineKind::Entry);
        Ok(Some(line))
    }

    fn key_of(&self, object: &Object<'_>, line: u64) -> Result<String, Error> {
        let mut parts = Vec::with_capacity(self.keys.len());
        for (key, name) in self.keys.iter().zip(&self.part_names) {
            let value = key.find(object, line)?.map_or("null", |found| found.value);
            parts.push(checked_key(value, name, line)?);
        }
        if parts.len() > 1 {
            return Ok(Vec::from_iter(parts.iter().map(|part| trim(part))).join(KEY_SEPARATOR));
        }
        Ok(parts.concat())
    }

    /// Finds the parts of the key in the first record, or says what the file is instead.
    fn first_names(&mut self, text: &mut Text, options: &Options) -> Result<Vec<String>, Error> {
        let length = self.walk.cursor.value(text);
        text.look_ahead(length.as_ref().map_or(0, |length| length + SAMPLE_BYTES))?;
        let line = text.line;
        // One object may be a whole feed, even if it has a member with the key's name.
        let is_whole_file = !self.walk.has_arrays
            && match &length {
                Ok(length) => text.is_complete() && is_blank(&text.rest()[*length..]),
                Err(error) => matches!(error, Error::RecordTooLarge { .. }),
            };
        if is_whole_file
            && options.format != Some(Format::JsonLines)
            && let Some(refusal) = shape::as_wrapper(text.rest(), self.keys.first(), line)
        {
            return Err(refusal);
        }
        if is_whole_file && shape::as_wrapper(text.rest(), None, line).is_some() {
            text.notes.warn(Topic::SkippedArray, || {
                "the file is one record; if an array in it holds the entries, set --within".into()
            });
        }
        let names = length.and_then(|length| self.names_in(&text.rest()[..length], line));
        let as_map = || shape::as_map(text.rest(), line).filter(|_| is_whole_file);
        names.map_err(|error| as_map().unwrap_or(error))
    }

    fn names_in(&self, value: &str, line: u64) -> Result<Vec<String>, Error> {
        if self.is_list() && !value.starts_with('{') {
            return Ok(Vec::new());
        }
        let object = Object::parse(value, line)?;
        let members = || object.names().map(String::from).collect();
        if self.is_list() {
            return Err(Error::JsonWithoutKey { line, members: members() });
        }
        let name = |key: &KeyPath| match key.find(&object, line)? {
            Some(found) => Ok(found.name),
            None => Err(Error::NoMember { line, key: key.whole.given.clone(), members: members() }),
        };
        self.keys.iter().map(name).collect()
    }
}

fn checked_key(value: &str, name: &str, line: u64) -> Result<String, Error> {
    match key_text(value, line)? {
        None => Err(Error::InvalidKey { line, key: name.into() }),
        Some(key) if is_blank(&key) => Err(Error::MissingKey { line, key: name.into() }),
        Some(key) => Ok(key.into()),
    }
}
