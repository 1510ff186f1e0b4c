//! The warning for files that are seldom meant to be published. It goes by their names alone.

use std::collections::{BTreeMap, BTreeSet};

use abpir_store::{Escaped, Files};

use super::NAMED;
use crate::{terminal::note, units::count};

/// Names of files or folders, in any letter case. A `*` may stand at either end.
#[rustfmt::skip]
const PRIVATE: &[&str] = &[
    // Version control, which holds all that was ever committed.
    ".git", ".hg", ".svn", ".bzr", ".jj",
    // Settings with passwords and tokens.
    ".env", ".env.*", "*.env", ".envrc", ".netrc", "_netrc", ".npmrc", ".pypirc", ".pgpass",
    ".my.cnf", ".htpasswd", ".git-credentials", ".vault-token", ".s3cfg", "*.tfstate",
    "*.tfstate.backup", "*.tfvars", "credentials.json", "credentials.toml", "wp-config.php",
    ".aws", ".azure", ".docker", ".kube", ".terraform",
    // Keys.
    ".ssh", ".gnupg", ".password-store", "id_rsa", "id_dsa", "id_ecdsa", "id_ed25519", "*.key",
    "*key.pem", "*.p12", "*.pfx", "*.jks", "*.ppk", "*.kdbx",
    // What was typed at a prompt.
    ".bash_history", ".zsh_history", ".python_history", ".psql_history", ".mysql_history",
];

/// Names that match one of those, but are made to be shared.
const PUBLIC: &[&str] = &["*.example", "*.sample", "*.template", "*pubkey.pem", "*public_key.pem"];

pub(super) fn warn_of(files: &Files) {
    // Each private path, with a slash if it is a folder, and the number of its files.
    let mut paths: BTreeMap<&str, usize> = BTreeMap::new();
    for path in files.items().filter_map(|item| private_start(item.name)) {
        *paths.entry(path).or_default() += 1;
    }
    if paths.is_empty() {
        return;
    }
    note!("warning: whoever can reach a server can fetch every file, and these look private:");
    for (path, files) in paths.iter().take(NAMED) {
        match path.ends_with('/') {
            true => note!("  {} ({})", Escaped(path), count(files, "file")),
            false => note!("  {}", Escaped(path)),
        }
    }
    if paths.len() > NAMED {
        note!("  and {}", count(paths.len() - NAMED, "other"));
    }
    let names = paths.keys().filter_map(|path| path.trim_end_matches('/').rsplit('/').next());
    let flags: BTreeSet<_> = names.filter_map(flag_for).collect();
    note!("To leave them out, pack again with {}", Vec::from_iter(flags).join(" "));
}

/// The start of `name`, up to and with its first part that looks private.
fn private_start(name: &str) -> Option<&str> {
    let mut end = 0;
    let mut parts = name.split_inclusive('/').inspect(|part| end += part.len());
    parts.find(|part| pattern_for(part.trim_end_matches('/')).is_some())?;
    Some(&name[..end])
}

fn pattern_for(part: &str) -> Option<&'static str> {
    let matches = |pattern: &&str| matched_text(pattern, part).is_some();
    PRIVATE.iter().copied().find(matches).filter(|_| !PUBLIC.iter().any(matches))
}

/// The piece of `part` that matches the plain text of `pattern`, in its own letter case.
fn matched_text<'a>(pattern: &str, part: &'a str) -> Option<&'a str> {
    let plain = pattern.trim_matches('*');
    let piece = match (pattern.starts_with('*'), pattern.ends_with('*')) {
        (true, _) => part.get(part.len().checked_sub(plain.len())?..)?,
        (_, true) => part.get(..plain.len())?,
        _ => part,
    };
    piece.eq_ignore_ascii_case(plain).then_some(piece)
}

/// The flag that leaves out `part`. It holds none of the name's own characters but their case, so
/// it is safe to paste into a shell.
fn flag_for(part: &str) -> Option<String> {
    let pattern = pattern_for(part)?;
    let glob = pattern.replace(pattern.trim_matches('*'), matched_text(pattern, part)?);
    Some(if glob.contains('*') {
        format!("--exclude '{glob}'")
    } else {
        format!("--exclude {glob}")
    })
}
