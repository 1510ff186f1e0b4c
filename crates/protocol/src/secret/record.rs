//! One record, as the user gets it.

use abpir_format::{FormatError, Schema};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::opaque_debug;

/// One verified record. It serialises as a JSON object of column to value.
#[derive(Clone)]
pub struct Record {
    fields: Vec<(String, String)>,
    /// For a store packed from JSON Lines, the object as it was written.
    json: Option<Box<RawValue>>,
}

impl Record {
    /// Each column and its value, in the order of the input. A JSON value other than a string is
    /// given as JSON.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.fields.iter().map(|(column, value)| (column.as_str(), value.as_str()))
    }

    /// The value in `column`.
    pub fn get(&self, column: &str) -> Option<&str> {
        self.fields().find(|field| field.0 == column).map(|field| field.1)
    }

    /// The record with these `values`, as a bucket of a store with `schema` holds them.
    pub(super) fn new(schema: &Schema, values: Vec<&str>) -> Result<Self, FormatError> {
        match schema {
            Schema::Table { columns, .. } => {
                let fields = columns.iter().cloned().zip(values.into_iter().map(String::from));
                Ok(Self { fields: fields.collect(), json: None })
            }
            Schema::Json { .. } => Self::from_json(values[1])
                .map_err(|_| FormatError::Damaged("a record is not a JSON object")),
        }
    }

    fn from_json(object: &str) -> serde_json::Result<Self> {
        let Members(members) = serde_json::from_str(object)?;
        let text = |value: &RawValue| {
            serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().into())
        };
        let fields = members.into_iter().map(|(name, value)| (name, text(&value))).collect();
        Ok(Self { fields, json: Some(RawValue::from_string(object.into())?) })
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.json {
            Some(object) => object.serialize(serializer),
            None => serializer.collect_map(self.fields()),
        }
    }
}

opaque_debug!(Record);

/// The members of a JSON object, in order and as written: a number keeps all its digits.
struct Members(Vec<(String, Box<RawValue>)>);

impl<'de> serde::Deserialize<'de> for Members {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> serde::de::Visitor<'de> for Members {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
