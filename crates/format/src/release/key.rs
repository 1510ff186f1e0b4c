//! A publisher's Ed25519 keys, and the lines of text that hold them.

use std::{fmt, str::FromStr};

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};

const PUBLIC: &str = "abpir-public-key";
const SECRET: &str = "abpir-secret-key";

/// The public key of a series of releases. It parses from the text of a `.pub` file, and prints as
/// that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Publisher(pub(super) [u8; 32]);

/// Text that is no [`Publisher`].
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct InvalidPublisher(Mistake);

#[derive(Debug, thiserror::Error)]
enum Mistake {
    #[error("this is a secret key, which must stay with the publisher; give the .pub file")]
    Secret,
    #[error("a publisher's key is one line that starts with {PUBLIC}, as `abpir keygen` writes it")]
    Malformed,
}

/// The key that signs releases.
pub struct SecretKey(SigningKey);

impl Publisher {
    /// The 64 hex digits of the key.
    pub fn to_hex(&self) -> String {
        to_hex(self.0)
    }

    pub(super) fn has_signed(&self, message: &[u8], signature: &[u8; 64]) -> bool {
        let signature = Signature::from_bytes(signature);
        VerifyingKey::from_bytes(&self.0)
            .is_ok_and(|key| key.verify_strict(message, &signature).is_ok())
    }
}

impl FromStr for Publisher {
    type Err = InvalidPublisher;

    fn from_str(text: &str) -> Result<Self, InvalidPublisher> {
        if text.contains(SECRET) {
            return Err(InvalidPublisher(Mistake::Secret));
        }
        let is_key = |key: &[u8; 32]| VerifyingKey::from_bytes(key).is_ok_and(|key| !key.is_weak());
        from_line(text, PUBLIC).filter(is_key).map(Self).ok_or(InvalidPublisher(Mistake::Malformed))
    }
}

impl fmt::Display for Publisher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PUBLIC} {}", self.to_hex())
    }
}

impl fmt::Debug for Publisher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Publisher({})", self.to_hex())
    }
}

impl SecretKey {
    /// The key that grows from `seed`, which must be uniform and secret.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&seed))
    }

    /// Reads what [`to_line`](Self::to_line) gives.
    pub fn from_line(line: &str) -> Option<Self> {
        from_line(line, SECRET).map(Self::from_seed)
    }

    /// The first line of a `.key` file.
    pub fn to_line(&self) -> String {
        format!("{SECRET} {}", to_hex(self.0.to_bytes()))
    }

    /// Its public half.
    pub fn publisher(&self) -> Publisher {
        Publisher(self.0.verifying_key().to_bytes())
    }

    pub(super) fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SecretKey").field(&self.publisher()).finish()
    }
}

fn to_hex(bytes: [u8; 32]) -> String {
    blake3::Hash::from(bytes).to_string()
}

fn from_line(line: &str, label: &str) -> Option<[u8; 32]> {
    let hex = line.trim_start_matches('\u{FEFF}').trim().strip_prefix(label)?.trim_start();
    blake3::Hash::from_hex(hex).ok().map(Into::into)
}
