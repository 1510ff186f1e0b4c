//! Which files to fetch, as the user typed it.

use std::{collections::BTreeSet, path::PathBuf};

use super::{
    glob::Globs,
    path::{Forms, Path},
};
use crate::{error::FetchError, opaque_debug};

/// Which files to fetch.
///
/// The servers learn how many ids and names there are, an id or a name that is given twice counting
/// once. That number follows from the request alone, so a file that is given by its id and by its
/// name counts twice. In a [list](Self::name_list) each part between commas counts, and one that
/// comes again counts half.
///
/// A name is found in either Unicode form, and `./a.txt` is `a.txt`. If the names of several files
/// differ in form alone, the exact one is taken, and without one the fetch fails.
#[derive(Clone, Default)]
#[must_use]
pub struct Fetch {
    pub(super) terms: Vec<Term>,
    pub(super) reveal_size: bool,
    pub(super) single: bool,
    pub(super) have: Option<PathBuf>,
}

/// One thing that was asked for.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Term {
    /// Something that is an id in no store. It waits for the catalog, so that the error can give
    /// the valid range.
    NotAnId(String),
    Ids {
        first: u64,
        last: u64,
    },
    Name {
        typed: String,
        name: Forms,
    },
    NameList(Forms),
    Path(Path),
}

impl Fetch {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the files with these ids.
    pub fn ids(self, ids: impl IntoIterator<Item = u64>) -> Self {
        self.with(ids.into_iter().map(|id| Term::ids(id, id)))
    }

    /// Adds ids as a person types them, such as `3, 7, 10-12`.
    pub fn id_list(self, list: &str) -> Self {
        let term = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            match (first.trim().parse(), last.trim().parse()) {
                (Ok(first), Ok(last)) if first <= last => Term::ids(first, last),
                _ => Term::NotAnId(text.into()),
            }
        };
        self.with(list.split(',').map(str::trim).filter(|text| !text.is_empty()).map(term))
    }

    /// Adds the files with these names. No character is special in them.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let term = |typed: String| Term::Name { name: Forms::of_file(&typed), typed };
        self.with(names.into_iter().map(Into::into).map(term))
    }

    /// Adds files, folders and globs as a person types them: `a.txt`, `docs/` or `*.pdf`.
    ///
    /// The number of files that a folder or a glob comes to can give it away. So these need a
    /// client with a `cover`, or [`reveal_size`](Self::reveal_size); with neither, the call fails
    /// before it connects. A folder that is written without its `/` then fails like a missing file.
    /// So does a glob that matches nothing, and a request that comes to more files than the cover.
    ///
    /// | In a glob | Matches |
    /// |---|---|
    /// | `*` | Any run of characters, `/` included |
    /// | `?` | One character |
    /// | `[a-c]`, `[!a-c]` | One of these ASCII characters; any other character |
    /// | `{a,b}` | Either |
    /// | `**/` | Any folders, or none |
    /// | `\*` | The character itself |
    ///
    /// A file or a folder whose very name is the glob is taken instead of the matches. The globs of
    /// a fetch may hold 255 bytes together, with their braces written out.
    pub fn paths(self, paths: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(paths.into_iter().map(|path| Term::Path(Path::new(path.into()))))
    }

    /// Adds names that are joined by commas. Where a name holds a comma, the longest match wins.
    pub fn name_list(self, list: &str) -> Self {
        self.with((!list.trim().is_empty()).then(|| Term::NameList(Forms::new(list))))
    }

    /// In a store whose files span messages, fetches only as many messages as the files need,
    /// rounded up to a power of two. The servers then learn that number, and so roughly the size.
    ///
    /// It has no effect while the servers disagree on which store is the newest, nor in a second
    /// store if the fetch has to start over.
    pub fn reveal_size(self, reveal_size: bool) -> Self {
        Self { reveal_size, ..self }
    }

    /// Refuses a request that comes to more than one file. The servers see a request for one, or
    /// for the cover.
    pub fn single(self, single: bool) -> Self {
        Self { single, ..self }
    }

    /// Makes use of those files of the store that are in `folder` already, under their names, to
    /// download less. **The servers learn how many messages those fill**, and not which. A client's
    /// `cover` blurs that number.
    ///
    /// The fetch connects twice, never on open connections, and pauses in between for about 4 s for
    /// each GiB of the store. It cannot go with [`reveal_size`](Self::reveal_size).
    pub fn have(self, folder: impl Into<PathBuf>) -> Self {
        Self { have: Some(folder.into()), ..self }
    }

    fn with(mut self, terms: impl IntoIterator<Item = Term>) -> Self {
        self.terms.extend(terms);
        self
    }
}

opaque_debug!(Fetch);

impl Term {
    fn ids(first: u64, last: u64) -> Self {
        if first == 0 { Self::NotAnId("0".into()) } else { Self::Ids { first, last } }
    }

    /// The name as it was typed, or what lies between the commas of the list.
    pub(super) fn names(&self) -> Vec<&str> {
        match self {
            Self::NotAnId(_) | Self::Ids { .. } => Vec::new(),
            Self::Name { typed, .. } | Self::Path(Path { typed, .. }) => vec![typed],
            Self::NameList(list) => {
                list.exact.split(',').map(str::trim).filter(|p| !p.is_empty()).collect()
            }
        }
    }

    pub(super) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}

/// `terms` in ascending order, with no term and no id twice.
pub(super) fn without_repeats(mut terms: Vec<Term>) -> Vec<Term> {
    terms.sort_unstable();
    terms.dedup_by(|next, kept| match (next, kept) {
        (Term::Ids { first, last }, Term::Ids { last: end, .. }) if *first <= *end => {
            *end = (*end).max(*last);
            true
        }
        (next, kept) => next == kept,
    });
    terms
}

/// The globs among terms [without repeats](without_repeats).
pub(super) fn globs_of(terms: &[Term]) -> Result<Globs, FetchError> {
    let mut globs = Globs::new();
    for path in terms.iter().filter_map(Term::path) {
        if let Some(tokens) = &path.glob {
            globs.add(&path.typed, tokens)?;
        }
    }
    Ok(globs)
}

/// The most files that terms [without repeats](without_repeats) can stand for, in any store, if no
/// path is a folder or a glob. Names count as they were typed (rule 1).
///
/// Each distinct part of a list may be a name. A part that comes again may be a repeat, or belong to
/// a name with a comma, and such a name takes two parts at least.
pub(super) fn most_files(terms: &[Term]) -> usize {
    let parts: Vec<&str> = terms.iter().flat_map(Term::names).collect();
    let distinct = BTreeSet::from_iter(&parts).len();
    let names = distinct + (parts.len() - distinct) / 2;
    let ids = terms.iter().map(|term| match term {
        Term::Ids { first, last } => usize::try_from(last - first + 1).unwrap_or(usize::MAX),
        Term::NotAnId(_) | Term::Name { .. } | Term::NameList(_) | Term::Path(_) => 0,
    });
    ids.fold(names, usize::saturating_add)
}
