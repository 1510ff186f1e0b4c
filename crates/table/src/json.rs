//! The rows of JSON Lines.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::Error;
use crate::name::{KeyName, is_blank, trim};
use crate::record::Record;
use crate::text::Text;

/// Reads one object from each line and picks out its key.
#[derive(Debug)]
pub(crate) struct JsonLines {
    key: KeyName,
    /// The key's name as the first object spells it, trimmed.
    pub(crate) key_name: String,
}

impl JsonLines {
    /// Checks that the `first` line that is not blank has the key.
    pub(crate) fn new(first: &str, line: u64, key: KeyName) -> Result<Self, Error> {
        if trim(first).starts_with('[') {
            return Err(Error::JsonArray { line });
        }
        let object = Object::parse(trim(first), line)?;
        let Some((name, _)) = object.find(&key, line)? else {
            let columns = object.names().map(String::from).collect();
            return Err(Error::KeyNotFound { line, key: key.given, columns });
        };
        Ok(Self { key_name: trim(name).into(), key })
    }

    /// Reads the next key and object into `record`, and gives their line.
    pub(crate) fn read(&self, text: &mut Text, record: &mut Record) -> Result<Option<u64>, Error> {
        while let Some((end, next)) = text.peek_line()? {
            let line = text.line;
            let object = trim(&text.rest()[..end]);
            if object.is_empty() {
                text.advance(next, 1);
                continue;
            }
            record.clear();
            record.push(&self.key_of(object, line)?);
            record.push(object);
            text.advance(next, 1);
            return Ok(Some(line));
        }
        Ok(None)
    }

    fn key_of<'a>(&self, object: &'a str, line: u64) -> Result<Cow<'a, str>, Error> {
        let member = Object::parse(object, line)?.find(&self.key, line)?.map(|member| member.1);
        let written = member.map_or("null", RawValue::get);
        let key = match written.as_bytes() {
            [b'"', ..] => {
                serde_json::from_str::<JsonString<'_>>(written)
                    .map_err(|cause| Error::InvalidJson { line, cause })?
                    .0
            }
            [b'-' | b'0'..=b'9', ..] => written.into(),
            b"null" => "".into(),
            _ => {
                return Err(Error::InvalidKey { line, key: self.key_name.clone() });
            }
        };
        if is_blank(&key) {
            return Err(Error::MissingKey { line, key: self.key_name.clone() });
        }
        Ok(key)
    }
}

/// Whether `text` starts like a JSON object or an array of them, and not like a title or a
/// column name in brackets.
pub(crate) fn starts_like_json(text: &str) -> bool {
    let mut marks = trim(text).bytes().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        (marks.next(), marks.next()),
        (Some(b'{'), None | Some(b'"' | b'\'' | b'}'))
            | (Some(b'['), None | Some(b'{' | b'[' | b']' | b'"'))
    )
}

/// An object's members in order, repeats included, with their values as written.
struct Object<'a>(Vec<(JsonString<'a>, &'a RawValue)>);

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct JsonString<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Object<'a> {
    fn parse(text: &'a str, line: u64) -> Result<Self, Error> {
        let invalid = |cause| Error::InvalidJson { line, cause };
        if !text.starts_with('{') {
            serde_json::from_str::<IgnoredAny>(text).map_err(invalid)?;
            return Err(Error::NotAnObject { line });
        }
        serde_json::from_str(text).map_err(invalid)
    }

    fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|(name, _)| &*name.0)
    }

    fn find(&self, key: &KeyName, line: u64) -> Result<Option<(&str, &'a RawValue)>, Error> {
        let name = |at: usize| &*self.0[at].0.0;
        let mut exact = self.names().enumerate().filter(|(_, name)| *name == key.given);
        if let Some((at, _)) = exact.next() {
            return match exact.next() {
                None => Ok(Some((name(at), self.0[at].1))),
                Some(_) => Err(Error::DuplicateColumn { line, name: key.given.clone() }),
            };
        }
        match key.best(self.names())[..] {
            [] => Ok(None),
            [at] => Ok(Some((name(at), self.0[at].1))),
            ref several => Err(Error::AmbiguousKey {
                line,
                key: key.given.clone(),
                columns: several.iter().map(|&at| name(at).into()).collect(),
            }),
        }
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Object(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Object<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
