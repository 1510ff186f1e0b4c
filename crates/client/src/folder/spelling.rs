//! How the files in a folder are really spelt. Asking for a name does not show that: many file
//! systems find a file under another letter case, another Unicode form or a short name.

use std::{
    collections::{HashMap, HashSet},
    ffi::{OsStr, OsString},
    fs,
    path::{Path, PathBuf},
};

pub(super) struct Spelling {
    root: PathBuf,
    /// The entries of each folder that was read; `None` if it cannot be listed.
    entries: HashMap<PathBuf, Option<HashSet<OsString>>>,
}

impl Spelling {
    pub(super) fn of(root: &Path) -> Self {
        Self { root: root.into(), entries: HashMap::new() }
    }

    /// Whether each part of `name` is listed just so, as far as the folders can be listed.
    pub(super) fn is_exact(&mut self, name: &str) -> bool {
        let mut folder = self.root.clone();
        name.split('/').all(|part| {
            let entries = self.entries.entry(folder.clone()).or_insert_with(|| list(&folder));
            folder.push(part);
            entries.as_ref().is_none_or(|entries| entries.contains(OsStr::new(part)))
        })
    }
}

fn list(folder: &Path) -> Option<HashSet<OsString>> {
    Some(fs::read_dir(folder).ok()?.flatten().map(|entry| entry.file_name()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_name_must_be_listed_as_it_is_written() {
        let root = tempfile::TempDir::new().unwrap();
        fs::create_dir(root.path().join("docs")).unwrap();
        fs::write(root.path().join("docs/caf\u{e9}"), "").unwrap();
        let mut spelling = Spelling::of(root.path());
        assert!(spelling.is_exact("docs/caf\u{e9}"));
        for other in ["Docs/caf\u{e9}", "docs/Caf\u{e9}", "docs/cafe\u{301}"] {
            assert!(!spelling.is_exact(other), "{other}");
        }
    }
}
