//! One record, as the user gets it.

use std::sync::Arc;

use abpir_format::{FormatError, Schema};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::opaque_debug;

/// One verified record. It serialises as a JSON object of column to value.
#[derive(Clone)]
pub struct Record {
    /// The records of a table share these. Copies would let a small store fill the memory.
    columns: Arc<[String]>,
    /// Shared, so that a key which is repeated costs little more for a hit than for a miss.
    values: Arc<[String]>,
    /// For a store packed from JSON Lines, the object as it was written.
    json: Option<Arc<RawValue>>,
}

/// What all records of a store have in common.
pub(super) enum Form {
    Table(Arc<[String]>),
    Json,
}

impl Record {
    /// Each column and its value, in the order of the input. A JSON value other than a string is
    /// given as JSON.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.columns.iter().map(String::as_str).zip(self.values.iter().map(String::as_str))
    }

    /// The value in `column`.
    pub fn get(&self, column: &str) -> Option<&str> {
        self.fields().find(|field| field.0 == column).map(|field| field.1)
    }

    fn from_json(object: &str) -> serde_json::Result<Self> {
        let Members(members) = serde_json::from_str(object)?;
        let text = |value: &RawValue| {
            serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().into())
        };
        let values = members.iter().map(|(_, value)| text(value)).collect();
        let columns = members.into_iter().map(|(name, _)| name).collect();
        Ok(Self { columns, values, json: Some(RawValue::from_string(object.into())?.into()) })
    }
}

impl Form {
    pub(super) fn of(schema: &Schema) -> Self {
        match schema {
            Schema::Table { columns, .. } => Self::Table(columns.as_slice().into()),
            Schema::Json { .. } => Self::Json,
        }
    }

    /// The record with these `values`, as a bucket holds them.
    pub(super) fn record(&self, values: Vec<&str>) -> Result<Record, FormatError> {
        match self {
            Self::Table(columns) => {
                let values = values.into_iter().map(String::from).collect();
                Ok(Record { columns: columns.clone(), values, json: None })
            }
            Self::Json => Record::from_json(values[1])
                .map_err(|_| FormatError::Damaged("a record is not a JSON object")),
        }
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
