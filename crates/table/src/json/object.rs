//! Finding a key in one JSON object.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::Error;
use crate::name::{KeyName, trim};

/// The name of a member, which may also be read as a path such as `package.name`.
#[derive(Debug)]
pub(super) struct KeyPath {
    pub(super) whole: KeyName,
    steps: Vec<KeyName>,
}

/// An object's members in order, repeats included, with their values as written.
pub(super) struct Object<'a>(Vec<(JsonString<'a>, &'a RawValue)>);

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
pub(super) struct JsonString<'a>(#[serde(borrow)] pub(super) Cow<'a, str>);

/// The value that a path leads to, and the path as the object spells it.
pub(super) struct Found<'a> {
    pub(super) name: String,
    pub(super) value: &'a str,
}

impl KeyPath {
    pub(super) fn new(given: &str) -> Self {
        Self { whole: KeyName::new(given), steps: given.split('.').map(KeyName::new).collect() }
    }

    /// A member with the whole name wins over a path. A number in a path counts from 0 in an array.
    pub(super) fn find<'a>(
        &self,
        object: &Object<'a>,
        line: u64,
    ) -> Result<Option<Found<'a>>, Error> {
        let whole = object.find(&self.whole, line)?;
        let ([first, rest @ ..], None) = (&self.steps[..], &whole) else { return Ok(whole) };
        let Some(mut found) = object.find(first, line)? else { return Ok(None) };
        for step in rest {
            let Some(inner) = step_into(found.value, step, line)? else { return Ok(None) };
            found = Found { name: format!("{}.{}", found.name, inner.name), value: inner.value };
        }
        Ok(Some(found))
    }
}

fn step_into<'a>(value: &'a str, step: &KeyName, line: u64) -> Result<Option<Found<'a>>, Error> {
    if value.starts_with('{') {
        return Object::parse(value, line)?.find(step, line);
    }
    let elements: Vec<&RawValue> = serde_json::from_str(value).unwrap_or_default();
    let element = step.given.parse().ok().and_then(|at: usize| elements.get(at));
    Ok(element.map(|&element| Found { name: step.given.clone(), value: element.get() }))
}

/// A string's content, a number as written, or nothing for null. Other values are no key.
pub(super) fn key_text(value: &str, line: u64) -> Result<Option<Cow<'_, str>>, Error> {
    Ok(match value.as_bytes() {
        [b'"', ..] => {
            let string = serde_json::from_str::<JsonString<'_>>(value);
            Some(string.map_err(|cause| Error::invalid_json(line, &cause))?.0)
        }
        [b'-' | b'0'..=b'9', ..] => Some(value.into()),
        b"null" => Some("".into()),
        _ => None,
    })
}

impl<'a> Object<'a> {
    /// Parses `text`, which is one JSON value.
    pub(super) fn parse(text: &'a str, line: u64) -> Result<Self, Error> {
        if !text.starts_with('{') {
            return Err(Error::NotAnObject { line });
        }
        serde_json::from_str(text).map_err(|cause| Error::invalid_json(line, &cause))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.0.iter().map(|(name, _)| &*name.0)
    }

    fn find(&self, key: &KeyName, line: u64) -> Result<Option<Found<'a>>, Error> {
        let name = |at: usize| &*self.0[at].0.0;
        let found = |at| Some(Found { name: trim(name(at)).into(), value: self.0[at].1.get() });
        let mut exact = self.names().enumerate().filter(|(_, name)| *name == key.given);
        if let Some((at, _)) = exact.next() {
            return match exact.next() {
                None => Ok(found(at)),
                Some(_) => Err(Error::DuplicateColumn { line, name: key.given.clone() }),
            };
        }
        match key.best(self.names())[..] {
            [] => Ok(None),
            [at] => Ok(found(at)),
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
