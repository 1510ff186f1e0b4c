//! Which files to fetch, as the user typed it.

use std::collections::BTreeSet;

use crate::opaque_debug;

/// Which files to fetch.
///
/// The servers learn how many ids and names there are, an id or a name that is given twice counting
/// once. That number follows from the request alone, so a file that is given by its id and by its
/// name counts twice. In a [list](Self::name_list) each part between commas counts, and one that
/// comes again counts half.
#[derive(Clone, Default)]
#[must_use]
pub struct Fetch {
    pub(super) terms: Vec<Term>,
    pub(super) reveal_size: bool,
    pub(super) single: bool,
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
    Name(String),
    NameList(String),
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

    /// Adds the files with exactly these names.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(names.into_iter().map(|name| Term::Name(name.into())))
    }

    /// Adds names that are joined by commas. Where a name holds a comma, the longest match wins.
    pub fn name_list(self, list: &str) -> Self {
        self.with((!list.trim().is_empty()).then(|| Term::NameList(list.into())))
    }

    /// In a store whose files span messages, fetches only as many messages as the files need,
    /// rounded up to a power of two. The servers then learn that number, and so roughly the size.
    ///
    /// It has no effect while the servers disagree on which store is the newest, nor in a second
    /// store if the fetch has to start over.
    pub fn reveal_size(self, reveal_size: bool) -> Self {
        Self { reveal_size, ..self }
    }

    /// Refuses a request that comes to more than one file. The servers see a request for one.
    pub fn single(self, single: bool) -> Self {
        Self { single, ..self }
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

    /// The name, or what lies between the commas of the list.
    pub(super) fn names(&self) -> Vec<&str> {
        match self {
            Self::NotAnId(_) | Self::Ids { .. } => Vec::new(),
            Self::Name(name) => vec![name],
            Self::NameList(list) => {
                list.split(',').map(str::trim).filter(|p| !p.is_empty()).collect()
            }
        }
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

/// The most files that terms [without repeats](without_repeats) can stand for, in any store.
///
/// Each distinct part of a list may be a name. A part that comes again may be a repeat, or belong to
/// a name with a comma, and such a name takes two parts at least.
pub(super) fn most_files(terms: &[Term]) -> usize {
    let parts: Vec<&str> = terms.iter().flat_map(Term::names).collect();
    let distinct = BTreeSet::from_iter(&parts).len();
    let names = distinct + (parts.len() - distinct) / 2;
    let ids = terms.iter().map(|term| match term {
        Term::Ids { first, last } => usize::try_from(last - first + 1).unwrap_or(usize::MAX),
        Term::NotAnId(_) | Term::Name(_) | Term::NameList(_) => 0,
    });
    ids.fold(names, usize::saturating_add)
}
