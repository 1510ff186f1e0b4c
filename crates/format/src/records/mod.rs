//! Stores of records.
//!
//! A key hashes to a message. Each message is its Merkle path followed by a bucket of records, so a
//! client verifies presence and absence with nothing but the header.

pub(crate) mod keys;
pub(crate) mod merkle;

use abpir_planner::MessageIndex;

pub use self::keys::{Case, KeyHash, KeyRules, canonical_key};
use crate::{
    FormatError, Header,
    cursor::{Cursor, put_field},
    error::require,
    header::Kind,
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
    rules: KeyRules,
    messages: usize,
}

impl Records {
    pub(crate) fn parse(header: &Header, bytes: Vec<u8>) -> Result<Self, FormatError> {
        let has_room = header.message_size > merkle::path_len(header.messages) as u64;
        require(has_room && header.message_size <= MAX_BUCKET_BYTES, "bucket size out of range")?;
        let mut cursor = Cursor(&bytes);
        let (form, key) = (cursor.u32()?, cursor.u32()? as usize);
        let rules = match header.kind {
            Kind::RecordsWithRules => KeyRules::from_bits(cursor.u32()?)?,
            Kind::Records | Kind::Files => KeyRules::default(),
        };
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
        Ok(Self { bytes, schema, rules, messages: header.messages })
    }

    /// What the fields of a record are.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// How keys find their records.
    pub fn rules(&self) -> KeyRules {
        self.rules
    }

    /// The one message that would hold `key`.
    pub fn message_of(&self, key: &str) -> MessageIndex {
        KeyHash::new(key, self.rules.case).message(self.messages)
    }

    /// Takes one record off `cursor`, and gives its bytes and the hash of its key.
    pub fn next_record<'a>(&self, cursor: &mut Cursor<'a>) -> Result<(&'a [u8], u64), FormatError> {
        let (start, mut hash) = (cursor.0, 0);
        for index in 0..self.schema.fields() {
            let field = cursor.field()?;
            if index == self.schema.key_field() {
                hash = keys::hash_key(field, self.rules.case);
            }
        }
        Ok((&start[..start.len() - cursor.0.len()], hash))
    }

    /// The fields of each record with `key` in its verified `message`, in the order of the input.
    /// It reads on after a hit, so that a hit takes as long as a miss.
    pub fn find<'a>(&self, message: &'a [u8], key: &str) -> Result<Vec<Vec<&'a str>>, FormatError> {
        let KeyRules { case, several } = self.rules;
        let (key, mut cursor) = (canonical_key(key, case), Cursor(message));
        cursor.bytes(merkle::path_len(self.messages))?;
        let mut found = Vec::new();
        while cursor.0.first().is_some_and(|&byte| byte != 0) {
            let fields = self.schema.read(&mut cursor)?;
            if canonical_key(fields[self.schema.key_field()], case) == key
                && (several || found.is_empty())
            {
                require(found.len() < MOST_UNDER_ONE_KEY, "a key has too many records")?;
                found.push(fields);
            }
        }
        Ok(found)
    }
}

/// The largest message of records. A client holds one in memory to search it.
pub const MAX_BUCKET_BYTES: u64 = 256 << 20;

/// The most records that a key may have. A short one takes a client many times its bytes.
pub const MOST_UNDER_ONE_KEY: usize = 1 << 20;

const TABLE: u32 = 1;
const JSON: u32 = 2;

impl Schema {
    /// The catalog of a store with this schema and these `rules`.
    pub fn to_bytes(&self, rules: KeyRules) -> Vec<u8> {
        let (form, columns) = match self {
            Self::Table { columns, .. } => (TABLE, &columns[..]),
            Self::Json { key } => (JSON, std::slice::from_ref(key)),
        };
        let mut bytes = [form, self.key_field() as u32].map(u32::to_le_bytes).concat();
        if rules.kind() == Kind::RecordsWithRules {
            bytes.extend(rules.to_bits().to_le_bytes());
        }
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
        (0..self.fields()).map(|_| cursor.field()).collect()
    }

    fn fields(&self) -> usize {
        match self {
            Self::Table { columns, .. } => columns.len(),
            Self::Json { .. } => 2,
        }
    }
}
