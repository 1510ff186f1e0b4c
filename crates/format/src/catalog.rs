use std::fmt;

use abpir_planner::MessageIndex;

use crate::{
    Files, FormatError, Header, Records,
    error::require,
    header::Kind,
    records::merkle::{self, Hash},
};

/// All that a client needs to find an item in a store and to verify a message of it.
#[derive(Debug)]
pub struct Catalog {
    header: Header,
    contents: Contents,
}

/// What a store holds.
#[derive(Debug)]
pub enum Contents {
    /// Files, found by id or name.
    Files(Files),
    /// Records, found by key.
    Records(Records),
}

impl Catalog {
    /// Checks `bytes` against the header's hash, then checks everything that they say.
    pub fn parse(header: Header, bytes: Vec<u8>) -> Result<Self, FormatError> {
        let genuine =
            bytes.len() as u64 == header.catalog_len && blake3::hash(&bytes) == header.catalog_hash;
        require(genuine, "the catalog does not match its hash")?;
        let contents = match header.kind {
            Kind::Files => Contents::Files(Files::parse(&header, bytes)?),
            Kind::Records | Kind::RecordsWithRules => {
                Contents::Records(Records::parse(&header, bytes)?)
            }
        };
        Ok(Self { header, contents })
    }

    /// The store's header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// What the store holds.
    pub fn contents(&self) -> &Contents {
        &self.contents
    }

    /// The encoded catalog.
    pub fn as_bytes(&self) -> &[u8] {
        match &self.contents {
            Contents::Files(files) => &files.bytes,
            Contents::Records(records) => &records.bytes,
        }
    }

    /// Starts to verify `message`, which must be in the store.
    pub fn check(&self, message: MessageIndex) -> MessageCheck {
        let (path_len, root) = match &self.contents {
            Contents::Files(files) => (0, files.message_hash(message)),
            Contents::Records(_) => {
                (merkle::path_len(self.header.messages), self.header.merkle_root)
            }
        };
        MessageCheck { message, root, path: Vec::new(), path_len, hasher: blake3::Hasher::new() }
    }
}

/// Verifies one message, padding and all, as its bytes arrive.
pub struct MessageCheck {
    message: MessageIndex,
    root: Hash,
    path: Vec<u8>,
    path_len: usize,
    hasher: blake3::Hasher,
}

impl MessageCheck {
    /// Takes the next bytes of the message.
    pub fn update(&mut self, bytes: &[u8]) {
        let (path, rest) = bytes.split_at(bytes.len().min(self.path_len - self.path.len()));
        self.path.extend_from_slice(path);
        self.hasher.update(rest);
    }

    /// Whether the bytes so far are the whole message that the digest vouches for.
    pub fn is_right(&self) -> bool {
        merkle::climb(self.hasher.finalize().into(), self.message, &self.path) == self.root
    }
}

impl fmt::Debug for MessageCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MessageCheck").finish_non_exhaustive()
    }
}
