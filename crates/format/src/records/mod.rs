//! Stores of records.
//!
//! A key hashes to a message. Each message is its Merkle path followed by a bucket of records, so a
//! client verifies presence and absence with nothing but the header.

pub(crate) mod merkle;

use std::{borrow::Cow, fmt};

use abpir_planner::MessageIndex;
use unicode_normalization::UnicodeNormalization;

use crate::{
    FormatError, Header,
    cursor::{Cursor, put_field},
    error::require,
};

/// What the fields of a record are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Schema {
    /// One field for each column.
    Table {
        /// The names of the columns.
        columns: Vec<String>,
        /// The position of the key among them.
        key: usize,
    },
    /// Two fields: the key, and the text of a JSON object.
    Json {
        /// The member of the object that the key came from.
        key: String,
    },
}

/// The catalog of a store of records. It lists no key and no hash.
#[derive(Debug)]
pub struct Records {
    pub(crate) bytes: Vec<u8>,
    schema: Schema,
    messages: usize,
}

impl Records {
    pub(crate) fn parse(header: &Header, bytes: Vec<u8>) -> Result<Self, FormatError> {
        require(bytes.len() <= MAX_SCHEMA_BYTES, "the column names take over 1 MiB")?;
        let has_room = header.message_size > merkle::path_len(header.messages) as u64;
        require(has_room && header.message_size <= MAX_BUCKET_BYTES, "bucket size out of range")?;
        let mut cursor = Cursor(&bytes);
        let (form, key) = (cursor.u32()?, cursor.u32()? as usize);
        let mut columns = Vec::new();
        while !cursor.0.is_empty() {
            columns.push(cursor.field()?.to_owned());
        }
        require(key < columns.len(), "the key is not a column")?;
        let schema = match form {
            TABLE => Schema::Table { columns, key },
            JSON => Schema::Json { key: columns.swap_remove(key) },
            _ => return Err(FormatError::Damaged("unknown form of record")),
        };
        Ok(Self { bytes, schema, messages: header.messages })
    }

    /// What the fields of a record are.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The one message that would hold `key`.
    pub fn message_of(&self, key: &str) -> MessageIndex {
        KeyHash::new(key).message(self.messages)
    }

    /// The fields of the record with `key` in its verified `message`, or `None` if there is none.
    pub fn find<'a>(
        &self,
        message: &'a [u8],
        key: &str,
    ) -> Result<Option<Vec<&'a str>>, FormatError> {
        let (key, mut cursor) = (canonical_key(key), Cursor(message));
        cursor.bytes(merkle::path_len(self.messages))?;
        while cursor.0.first().is_some_and(|&byte| byte != 0) {
            let fields = self.schema.read(&mut cursor)?;
            if canonical_key(fields[self.schema.key_field()]) == key {
                return Ok(Some(fields));
            }
        }
        Ok(None)
    }
}

/// All of a key that decides its message. It takes the same time to place whatever the key was.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyHash(u64);

impl KeyHash {
    /// The hash of `key` in its [canonical form](canonical_key).
    pub fn new(key: &str) -> Self {
        Self(hash_key(key))
    }

    /// The one message that would hold the key in a store of `messages` messages.
    pub fn message(self, messages: usize) -> MessageIndex {
        MessageIndex(bucket_of(self.0, messages))
    }
}

impl fmt::Debug for KeyHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyHash(..)")
    }
}

/// The form in which keys are compared: in Unicode NFC, without white space at either end.
pub fn canonical_key(key: &str) -> Cow<'_, str> {
    let key = key.trim();
    if key.is_ascii() { key.into() } else { key.nfc().collect::<String>().into() }
}

/// The longest catalog of a store of records.
pub const MAX_SCHEMA_BYTES: usize = 1 << 20;

/// The largest message of records. A client holds one in memory to search it.
pub const MAX_BUCKET_BYTES: u64 = 256 << 20;

const TABLE: u32 = 1;
const JSON: u32 = 2;

impl Schema {
    /// The catalog of a store with this schema.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (form, columns) = match self {
            Self::Table { columns, .. } => (TABLE, &columns[..]),
            Self::Json { key } => (JSON, std::slice::from_ref(key)),
        };
        let mut bytes = [form, self.key_field() as u32].map(u32::to_le_bytes).concat();
        columns.iter().for_each(|column| put_field(&mut bytes, column));
        bytes
    }

    /// The position of the key among a record's fields.
    pub fn key_field(&self) -> usize {
        match self {
            Self::Table { key, .. } => *key,
            Self::Json { .. } => 0,
        }
    }

    fn read<'a>(&self, cursor: &mut Cursor<'a>) -> Result<Vec<&'a str>, FormatError> {
        let fields = match self {
            Self::Table { columns, .. } => columns.len(),
            Self::Json { .. } => 2,
        };
        (0..fields).map(|_| cursor.field()).collect()
    }
}

/// The number that decides which bucket holds `key`.
pub fn hash_key(key: &str) -> u64 {
    let mut first = [0; 8];
    first.copy_from_slice(&blake3::hash(canonical_key(key).as_bytes()).as_bytes()[..8]);
    u64::from_le_bytes(first)
}

/// Buckets are ranges of hashes, so one sort by hash serves every number of buckets.
pub fn bucket_of(hash: u64, buckets: usize) -> usize {
    ((u128::from(hash) * buckets as u128) >> 64) as usize
}
