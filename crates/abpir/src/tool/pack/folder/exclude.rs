//! `--exclude`, read much as a line of `.gitignore` is.

use std::{cell::Cell, path::Path};

use abpir_store::{Escaped, Files};
use anyhow::Result;
use globset::{Glob, GlobSet, GlobSetBuilder};

use crate::{exit::usage, terminal::note, units::count};

pub(super) struct Exclusion<'a> {
    typed: &'a str,
    /// The glob without its slashes at either end, in NFC.
    bare: String,
    matcher: GlobSet,
    /// The packed folder as it was typed, if the glob begins with that.
    folder: Option<&'a Path>,
    /// With a slash before its end it is a path, and otherwise a name at any depth.
    is_path: bool,
    folders_only: bool,
    files_matched: Cell<usize>,
    folders_matched: Cell<usize>,
}

impl<'a> Exclusion<'a> {
    pub(super) fn new(typed: &'a str, folder: &'a Path) -> Result<Self> {
        let glob = typed.trim_end_matches('/');
        let bare = Files::compose(without_start(glob)).into_owned();
        let matcher = Glob::new(&bare).and_then(|glob| GlobSetBuilder::new().add(glob).build());
        let typed_folder = Files::compose(without_start(&folder.to_string_lossy())).into_owned();
        let folder = Path::new(&bare).starts_with(typed_folder).then_some(folder);
        Ok(Self {
            typed,
            bare,
            matcher: matcher.map_err(|error| usage(format!("--exclude: {error}")))?,
            folder,
            is_path: glob.contains('/'),
            folders_only: typed.ends_with('/'),
            files_matched: Cell::new(0),
            folders_matched: Cell::new(0),
        })
    }

    /// Whether it leaves out `path`, which counts from the packed folder. A shell completes a path
    /// with that folder before it, so that matches too.
    pub(super) fn covers(&self, path: &Path, is_folder: bool) -> bool {
        let is_match = match self.is_path {
            true => self.matches(path) || self.folder.is_some_and(|f| self.matches(&f.join(path))),
            false => path.file_name().is_some_and(|name| self.matches(name.as_ref())),
        };
        let is_covered = is_match && (is_folder || !self.folders_only);
        let matched = if is_folder { &self.folders_matched } else { &self.files_matched };
        matched.update(|before| before + usize::from(is_covered));
        is_covered
    }

    /// Says what it left out. If that is nothing after a `whole_walk`, it is probably mistyped.
    pub(super) fn report(&self, whole_walk: bool) {
        let counts = [(self.files_matched.get(), "file"), (self.folders_matched.get(), "folder")];
        let left_out = counts.iter().filter(|(matched, _)| *matched > 0);
        let left_out: Vec<_> = left_out.map(|(matched, noun)| count(matched, noun)).collect();
        if !left_out.is_empty() {
            note!("--exclude {} left out {}", Escaped(self.typed), left_out.join(" and "));
        } else if whole_walk {
            note!("warning: --exclude {} matched nothing", Escaped(self.typed));
        }
    }

    /// A name that holds the characters of a glob is matched by itself too.
    fn matches(&self, path: &Path) -> bool {
        let text = path.to_string_lossy();
        let text = Files::compose(without_start(&text));
        *text == self.bare || self.matcher.is_match(&*text)
    }
}

fn without_start(path: &str) -> &str {
    path.trim_start_matches("./").trim_start_matches('/')
}
