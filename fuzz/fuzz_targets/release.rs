//! What a follower reads from a web host, and a user from a file: a statement, a key or a delta.
//! A delta gets the right start, so that the fuzzer reaches its steps.
#![no_main]

use std::{fs, path::Path, sync::LazyLock};

use abpir_format::{Publisher, Release, SecretKey};
use abpir_store::{Header, Store, apply_delta};
use tempfile::TempDir;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/releases/v1");

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().expect("a temporary folder"));

/// For files and for records: a base, and the header of the store that follows it.
static UPDATES: LazyLock<[(Store, Header); 2]> = LazyLock::new(|| {
    ["files", "records"].map(|kind| {
        let site = Path::new(FIXTURES).join(kind).join("site");
        let release = Release::claimed(&fs::read(site.join("latest")).expect("a fixture"));
        let release = release.expect("a statement");
        let base = site.join(format!("stores/{}.store", release.deltas[0].base));
        (Store::open(&base).expect("a store"), release.header)
    })
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let text = String::from_utf8_lossy(input);
    let _ = (text.parse::<Publisher>(), SecretKey::from_line(&text));

    if let Ok(release) = Release::claimed(input) {
        let _ = (Release::verify(input, &release.signer), release.expires.to_string());
        let key = SecretKey::from_seed([1; 32]);
        assert!(Release::verify(input, &key.publisher()).is_err());
        assert_eq!(Release::claimed(&release.sign(&key)), Ok(release));
        return;
    }

    let (delta, out) = (FOLDER.path().join("delta"), FOLDER.path().join("out"));
    let steps = input.strip_prefix(b"ABPIRdel").and_then(|rest| rest.get(68..)).unwrap_or(input);
    for (base, new) in &*UPDATES {
        let digests = [*base.header().digest().as_bytes(), *new.digest().as_bytes()];
        let bytes = [b"ABPIRdel\x01\0\0\0", digests.as_flattened(), steps].concat();
        fs::write(&delta, bytes).expect("room for it");
        if apply_delta(base, &delta, new, &out).is_ok() {
            Store::open_verified(&out, new, None).expect("a delta gives its store or none");
        }
    }
});
