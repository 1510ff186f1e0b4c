//! A store or a shard as a server opens it, with the hashes that guard the parsers made to match.
#![no_main]

use std::{fs, sync::LazyLock};

use abpir_planner::MessageIndex;
use abpir_store::{HEADER_BYTES, Header, Store};
use tempfile::NamedTempFile;

const SHARD_FIELDS: usize = 44 + HEADER_BYTES;

static FILE: LazyLock<NamedTempFile> =
    LazyLock::new(|| NamedTempFile::new().expect("a temporary file"));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut bytes = input.to_vec();
    if let Ok(header) = Header::parse(&bytes)
        && bytes.len() >= 4096
    {
        let catalog =
            blake3::hash(&bytes[bytes.len().saturating_sub(header.catalog_len() as usize)..]);
        bytes[56..88].copy_from_slice(catalog.as_bytes());
        let digest = blake3::hash(&bytes[..HEADER_BYTES]);
        bytes[HEADER_BYTES..4096].fill(0);
        bytes[HEADER_BYTES..][..32].copy_from_slice(digest.as_bytes());
    }
    if bytes.starts_with(b"ABPIRshd") && bytes.len() >= 4096 {
        let hash = blake3::hash(&bytes[..SHARD_FIELDS]);
        bytes[SHARD_FIELDS..][..32].copy_from_slice(hash.as_bytes());
    }
    fs::write(FILE.path(), bytes).expect("room for it");
    let Ok(store) = Store::open_either(FILE.path()) else { return };

    let (messages, size) = (store.messages().len(), store.header().message_size());
    assert!((0..messages).all(|index| store.message(MessageIndex(index)).len() as u64 <= size));
    // Verifying hashes the padding too, of which a small file may claim terabytes.
    if size.saturating_mul(messages as u64) < 1 << 20 {
        let _ = store.verify(&|_, _| {});
    }
});
