//! Rule 1 can be checked from the imports, and this does so.
#![allow(clippy::disallowed_methods, reason = "it reads the source")]

use std::{fs, path::Path};

/// What knows, or would let the session work out, what is wanted.
const SECRET: [&str; 11] = [
    "secret::",
    "Secret<",
    "FileRequest",
    "KeyRequest",
    "SyncRequest",
    "Holdings",
    "MessageIndex",
    "KeyHash",
    "Decoder",
    "MessageCheck",
    "by_name",
];

#[test]
fn rule_1_the_session_names_nothing_that_knows_the_secret() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/session");
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let source = fs::read_to_string(&path).unwrap();
        let found = SECRET.iter().find(|name| source.contains(*name));
        assert_eq!(found, None, "in {}", path.display());
    }
}
