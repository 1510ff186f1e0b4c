use abpir_planner::{MAX_MESSAGE_SIZE, MAX_MESSAGES};

use crate::{
    Digest, FormatError,
    cursor::Cursor,
    error::require,
    limits::{MAX_SCHEMA_BYTES, VERSION},
};

/// The length of an encoded [`Header`].
pub const HEADER_BYTES: usize = 120;

/// The largest catalog: room for 2^24 files with names of 70 bytes.
pub const MAX_CATALOG_BYTES: u64 = 2 << 30;

/// The first bytes of every store.
pub const MAGIC: &[u8; 8] = b"ABPIR\r\n\x1a";

/// Where the messages start in the file: on a page of their own, after the header and its digest.
pub const DATA_START: u64 = 4096;

/// The start of a store. Its hash is the store's digest, and it holds the hashes of all the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub(crate) kind: Kind,
    pub(crate) messages: usize,
    pub(crate) message_size: u64,
    pub(crate) entries: u64,
    pub(crate) data_len: u64,
    pub(crate) catalog_len: u64,
    pub(crate) catalog_hash: [u8; 32],
    pub(crate) merkle_root: [u8; 32],
}

/// What a store holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Files, found by id or name.
    Files = 1,
    /// Records, found by key.
    Records = 2,
    /// Records, found by key under [rules](crate::KeyRules) that the catalog states.
    RecordsWithRules = 3,
}

impl Kind {
    /// The version of the format that a store of this kind has.
    fn version(self) -> u32 {
        match self {
            Self::Files | Self::Records => 1,
            Self::RecordsWithRules => 2,
        }
    }
}

/// What only the packer knows of a header.
#[derive(Debug)]
pub struct Summary {
    /// What the store holds.
    pub kind: Kind,
    /// The size of every message, padding included.
    pub message_size: u64,
    /// The number of files or records.
    pub entries: u64,
    /// The root over the buckets of records; zeros for files.
    pub merkle_root: [u8; 32],
}

impl Header {
    /// The header of a new store, whose `messages` messages take `data_len` bytes without padding.
    pub fn new(summary: Summary, messages: usize, data_len: u64, catalog: &[u8]) -> Self {
        let Summary { kind, message_size, entries, merkle_root } = summary;
        let (catalog_len, catalog_hash) = (catalog.len() as u64, blake3::hash(catalog).into());
        Self {
            kind,
            messages,
            message_size,
            entries,
            data_len,
            catalog_len,
            catalog_hash,
            merkle_root,
        }
    }

    /// Reads a header from the first [`HEADER_BYTES`] of `bytes`, and bounds K, the message size
    /// and the catalog's length.
    pub fn parse(bytes: &[u8]) -> Result<Self, FormatError> {
        let mut cursor = Cursor(bytes.strip_prefix(MAGIC).ok_or(FormatError::Foreign)?);
        let version = cursor.u32().map_err(|_| FormatError::Truncated)?;
        if !(1..=VERSION).contains(&version) {
            return Err(FormatError::Version(version));
        }
        if bytes.len() < HEADER_BYTES {
            return Err(FormatError::Truncated);
        }
        let header = Self {
            kind: match (version, cursor.u32()?) {
                (1, 1) => Kind::Files,
                (1, 2) => Kind::Records,
                (2, 3) => Kind::RecordsWithRules,
                _ => return Err(FormatError::Damaged("unknown kind of store")),
            },
            messages: usize::try_from(cursor.u64()?).unwrap_or(0),
            message_size: cursor.u64()?,
            entries: cursor.u64()?,
            data_len: cursor.u64()?,
            catalog_len: cursor.u64()?,
            catalog_hash: cursor.array()?,
            merkle_root: cursor.array()?,
        };
        require((1..=MAX_MESSAGES).contains(&header.messages), "message count out of range")?;
        require(
            (1..=MAX_MESSAGE_SIZE).contains(&header.message_size),
            "message size out of range",
        )?;
        require(header.catalog_len <= MAX_CATALOG_BYTES, "catalog over 2 GiB")?;
        require(
            header.holds_files() || header.catalog_len <= MAX_SCHEMA_BYTES as u64,
            "the column names take over 1 MiB",
        )?;
        require(header.entries > 0, "no items")?;
        Ok(header)
    }

    /// The encoded header.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words = [self.kind.version(), self.kind as u32].map(u32::to_le_bytes);
        let sizes = [
            self.messages as u64,
            self.message_size,
            self.entries,
            self.data_len,
            self.catalog_len,
        ]
        .map(u64::to_le_bytes);
        [MAGIC, words.as_flattened(), sizes.as_flattened(), &self.catalog_hash, &self.merkle_root]
            .concat()
    }

    /// The digest of the store.
    pub fn digest(&self) -> Digest {
        Digest(blake3::hash(&self.to_bytes()))
    }

    /// K, the number of messages.
    pub fn messages(&self) -> usize {
        self.messages
    }

    /// The size of every message, padding included.
    pub fn message_size(&self) -> u64 {
        self.message_size
    }

    /// Whether the store holds files, and not records.
    pub fn holds_files(&self) -> bool {
        self.kind == Kind::Files
    }

    /// The number of files or records.
    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// The stored bytes of all messages, which leaves out their padding.
    pub fn data_len(&self) -> u64 {
        self.data_len
    }

    /// The length of the catalog.
    pub fn catalog_len(&self) -> u64 {
        self.catalog_len
    }

    /// The BLAKE3 hash of the catalog.
    pub fn catalog_hash(&self) -> [u8; 32] {
        self.catalog_hash
    }

    /// The first page of the file.
    pub fn page(&self) -> Vec<u8> {
        let mut page = [&self.to_bytes()[..], self.digest().as_bytes()].concat();
        page.resize(DATA_START as usize, 0);
        page
    }

    /// The length of the file: first page, data, the end of each message, catalog.
    pub fn file_len(&self) -> u64 {
        self.data_len.saturating_add(DATA_START + 8 * self.messages as u64 + self.catalog_len)
    }
}
