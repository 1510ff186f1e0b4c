//! A name, a folder or a glob as a person types it, in every form that a catalog is searched for.
//!
//! All of this is worked out before any connection is open, where no server can time it (rule 1).

use abpir_format::Files;

use super::glob::syntax::{self, Token};

/// Some text as it was typed, and in Unicode NFC.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Forms {
    pub(super) exact: String,
    pub(super) composed: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Path {
    pub(super) typed: String,
    /// The name of the file that it may be; `None` if it is written as a folder.
    pub(super) file: Option<Forms>,
    /// What the names start with if it is a folder.
    pub(super) folder: Forms,
    /// What it matches if it is neither; `None` if it has no wildcard.
    pub(super) glob: Option<Vec<Token>>,
}

impl Forms {
    pub(super) fn new(exact: &str) -> Self {
        Self { exact: exact.into(), composed: Files::compose(exact).into() }
    }

    /// The name of the file at `path`, as a catalog would have it.
    pub(super) fn of_file(path: &str) -> Self {
        let folder = as_folder(path);
        Self::new(folder.strip_suffix('/').filter(|_| !names_a_folder(path)).unwrap_or(path))
    }
}

impl Path {
    pub(super) fn new(typed: String) -> Self {
        let plain = syntax::plain_text(&syntax::tokens(&typed));
        let text = plain.as_deref().unwrap_or(&typed);
        let file = (!names_a_folder(text)).then(|| Forms::of_file(text));
        let folder = Forms::new(&as_folder(text));
        let glob = plain.is_none().then(|| match &file {
            Some(file) => syntax::tokens(&file.composed),
            None => [syntax::tokens(&folder.composed), vec![Token::Run]].concat(),
        });
        Self { typed, file, folder, glob }
    }

    /// Whether the text alone shows that it may stand for any number of files.
    pub(super) fn is_open_ended(&self) -> bool {
        self.file.is_none() || self.glob.is_some()
    }
}

fn names_a_folder(path: &str) -> bool {
    path == "." || path.ends_with('/') || path.ends_with("/.")
}

/// Each part of `path` and a `/`, without the parts that lead nowhere. A `/` at the start stays, so
/// that only `.` comes to the whole store.
fn as_folder(path: &str) -> String {
    let parts = path.split('/').enumerate();
    let kept = parts.filter(|&(position, part)| part != "." && (position == 0 || !part.is_empty()));
    kept.flat_map(|(_, part)| [part, "/"]).collect()
}
