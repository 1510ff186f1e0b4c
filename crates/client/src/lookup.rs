//! Looking up records by key.

use std::{collections::HashSet, env, io::Read};

use abpir_store::{Catalog, Contents, FormatError, Place, Records, Schema, canonical_key};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::{
    Client, Error, Report, blocking,
    error::Cause,
    opaque_debug,
    retrieve::{Demand, Request, Retrieved},
};

/// The records that [`Client::get`] found.
pub struct Lookup {
    records: Vec<Option<Record>>,
    report: Report,
}

/// One verified record. It serialises as a JSON object of column to value.
#[derive(Clone)]
pub struct Record {
    fields: Vec<(String, String)>,
    /// For a store packed from JSON Lines, the object as it was written.
    json: Option<Box<RawValue>>,
}

impl Client {
    /// Looks up each key, all in one pass over the store.
    ///
    /// The servers learn how many distinct keys there are. They cannot tell a hit from a miss, and
    /// both are verified. Keys compare in Unicode NFC, without white space at either end.
    pub async fn get(
        &self,
        keys: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Lookup, Error> {
        let keys: Vec<String> = keys.into_iter().map(Into::into).collect();
        let shown = match keys.iter().map(|key| canonical_key(key)).collect::<HashSet<_>>().len() {
            0 => return Err(Cause::NoKeys.into()),
            distinct => self.options.covered(distinct)?,
        };
        let retrieved = self.retrieve(&env::temp_dir(), &mut Keys { keys: &keys, shown }).await?;
        let search = move || {
            let records = keys.iter().map(|key| find(&retrieved, key)).collect::<Result<_, _>>()?;
            Ok(Lookup { records, report: retrieved.report })
        };
        blocking(search).await
    }
}

impl Lookup {
    /// For each key in the order asked, its record, or `None` if the store has none.
    pub fn records(&self) -> &[Option<Record>] {
        &self.records
    }

    /// What the lookup cost.
    pub fn report(&self) -> &Report {
        &self.report
    }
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

opaque_debug!(Lookup, Record);

struct Keys<'a> {
    keys: &'a [String],
    shown: usize,
}

impl Request for Keys<'_> {
    fn demand(&mut self, catalog: &Catalog) -> Result<Demand, Cause> {
        let records = records(catalog)?;
        Ok(Demand {
            needed: self.keys.iter().map(|key| records.message_of(key)).collect(),
            shown: self.shown,
        })
    }
}

fn records(catalog: &Catalog) -> Result<&Records, Cause> {
    match catalog.contents() {
        Contents::Records(records) => Ok(records),
        Contents::Files(_) => Err(Cause::NotRecords),
    }
}

fn find(retrieved: &Retrieved, key: &str) -> Result<Option<Record>, Cause> {
    let (records, size) = (records(&retrieved.catalog)?, retrieved.catalog.header().message_size());
    let range = retrieved.range(Place { message: records.message_of(key), offset: 0, size });
    let mut message = vec![0; size as usize];
    retrieved
        .spool
        .reader(range)
        .read_exact(&mut message)
        .map_err(Cause::io(retrieved.spool.folder()))?;

    let Some(values) = records.find(&message, key).map_err(Cause::Published)? else {
        return Ok(None);
    };
    Ok(Some(match records.schema() {
        Schema::Table { columns, .. } => Record {
            fields: columns.iter().cloned().zip(values.into_iter().map(String::from)).collect(),
            json: None,
        },
        Schema::Json { .. } => Record::from_json(values[1])
            .map_err(|_| Cause::Published(FormatError::Damaged("a record is not a JSON object")))?,
    }))
}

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
