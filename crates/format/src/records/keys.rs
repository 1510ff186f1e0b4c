//! When two keys are the same, and which bucket a key belongs in.

use std::{borrow::Cow, fmt};

use abpir_planner::MessageIndex;
use caseless::Caseless;
use unicode_normalization::UnicodeNormalization;

use crate::{FormatError, error::require, header::Kind};

/// How a store's keys find its records. A client that did not know would miss some.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeyRules {
    /// Whether letter case tells keys apart.
    pub case: Case,
    /// Whether a key may have several records.
    pub several: bool,
}

/// Whether letter case tells keys apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Case {
    /// `A` and `a` are two keys.
    #[default]
    Matters,
    /// They are one.
    Ignored,
}

const IGNORES_CASE: u32 = 1;
const SEVERAL: u32 = 2;

impl KeyRules {
    /// The kind of a store with these rules.
    pub fn kind(self) -> Kind {
        if self == Self::default() { Kind::Records } else { Kind::RecordsWithRules }
    }

    pub(super) fn to_bits(self) -> u32 {
        let case = if self.case == Case::Ignored { IGNORES_CASE } else { 0 };
        case | if self.several { SEVERAL } else { 0 }
    }

    pub(super) fn from_bits(bits: u32) -> Result<Self, FormatError> {
        require((1..=IGNORES_CASE | SEVERAL).contains(&bits), "unknown rules for keys")?;
        let case = if bits & IGNORES_CASE == 0 { Case::Matters } else { Case::Ignored };
        Ok(Self { case, several: bits & SEVERAL != 0 })
    }
}

/// The form in which keys are compared: in Unicode NFC, without white space at either end, and
/// case-folded if case is ignored.
pub fn canonical_key(key: &str, case: Case) -> Cow<'_, str> {
    let key = key.trim();
    match (case, key.is_ascii()) {
        (Case::Ignored, true) if key.bytes().any(|byte| byte.is_ascii_uppercase()) => {
            key.to_ascii_lowercase().into()
        }
        (_, true) => key.into(),
        (Case::Matters, false) => key.nfc().collect::<String>().into(),
        (Case::Ignored, false) => key.nfd().default_case_fold().nfc().collect::<String>().into(),
    }
}

/// All of a key that decides its message. It takes the same time to place whatever the key was.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyHash(u64);

impl KeyHash {
    /// The hash of `key` in its [canonical form](canonical_key).
    pub fn new(key: &str, case: Case) -> Self {
        Self(hash_key(key, case))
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

/// The number that decides which bucket holds `key`.
pub fn hash_key(key: &str, case: Case) -> u64 {
    let mut first = [0; 8];
    first.copy_from_slice(&blake3::hash(canonical_key(key, case).as_bytes()).as_bytes()[..8]);
    u64::from_le_bytes(first)
}

/// Buckets are ranges of hashes, so one sort by hash serves every number of buckets.
pub fn bucket_of(hash: u64, buckets: usize) -> usize {
    ((u128::from(hash) * buckets as u128) >> 64) as usize
}
