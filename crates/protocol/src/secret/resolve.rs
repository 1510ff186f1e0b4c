//! From ids, names, folders and globs to the files of one store.
//!
//! This runs between two messages that the servers see. So it works in memory alone, stops at
//! public limits, and scans and searches the catalog equally often for every request (rule 1).

use abpir_format::{Files, Item};

use super::{
    fetch::Term,
    glob::{Globs, States},
    path::{Forms, Path},
    search::{Match, Searcher},
};
use crate::{
    error::FetchError,
    session::{
        outline::{Allowance, files, most_parts, searches_per_name},
        task::ChosenStore,
    },
};

pub(super) struct Resolver<'a> {
    searcher: Searcher<'a>,
    /// The store in which ids have their meaning, if that is another one.
    reference: Option<&'a Files>,
    allowance: Allowance,
    globs: &'a Globs,
    finds_folders: bool,
    found: Vec<Item<'a>>,
    /// The globs that are no file's or folder's name, and so are left to the scan.
    to_match: Vec<(&'a Path, States)>,
    scanned_bytes: usize,
}

/// Why the files were not found. It borrows, since copying a name would take a time of its own.
pub(super) enum Missing<'a> {
    NotAnId(&'a str),
    Id(u64),
    Name(&'a str),
    Path(&'a Path),
    Ambiguous(Item<'a>, Item<'a>),
    OverLimit,
}

impl<'a> Resolver<'a> {
    /// Unless it `finds_folders`, the name of a folder is missing like any other.
    pub(super) fn new(
        store: &'a ChosenStore,
        allowance: Allowance,
        globs: &'a Globs,
        finds_folders: bool,
    ) -> Result<Self, FetchError> {
        let reference = store.reference.as_deref().filter(|_| !store.is_reference());
        Ok(Self {
            searcher: Searcher::new(files(&store.catalog)?),
            reference: reference.map(files).transpose()?,
            allowance,
            globs,
            finds_folders,
            found: Vec::new(),
            to_match: Vec::new(),
            scanned_bytes: 0,
        })
    }

    /// The files that `terms` stand for, each once, in order of id.
    pub(super) fn resolve(&mut self, terms: &'a [Term]) -> Result<Vec<Item<'a>>, Missing<'a>> {
        let named = terms.iter().try_for_each(|term| self.add_term(term));
        // The scan runs with no glob and after a miss too, or its time would show both (rule 1).
        let matched = self.add_matches();
        named.and(matched)?;
        let mut found = std::mem::take(&mut self.found);
        found.sort_unstable_by_key(|item| item.id);
        found.dedup_by_key(|item| item.id);
        Ok(found)
    }

    /// Uses up the searches that the request has left over.
    pub(super) fn top_up(&mut self) {
        self.searcher.top_up(self.allowance.searches);
    }

    /// The error for an id that the store lacks, or that none has.
    pub(super) fn bad_id(&self, text: String) -> FetchError {
        FetchError::Id { text, files: Some(self.numbered().items().len()) }
    }

    /// The error for a path that led to no file.
    pub(super) fn bad_path(&mut self, path: &Path) -> FetchError {
        let Forms { exact, composed } = &path.folder;
        match self.searcher.folder(exact, composed, usize::MAX).len() {
            0 if path.is_open_ended() => FetchError::NoMatch(path.typed.clone()),
            0 => FetchError::Name(path.typed.clone()),
            files => FetchError::Folder { name: path.typed.clone(), files },
        }
    }

    fn numbered(&self) -> &'a Files {
        self.reference.unwrap_or(self.searcher.files)
    }

    fn add_term(&mut self, term: &'a Term) -> Result<(), Missing<'a>> {
        match term {
            Term::NotAnId(text) => Err(Missing::NotAnId(text)),
            Term::Ids { first, last } => self.add_ids(*first, *last),
            Term::Name { typed, name } => {
                self.reserve(1)?;
                let found = self.searcher.file(&name.exact, &name.composed);
                self.add_match(found.ok_or(Missing::Name(typed))?)
            }
            Term::NameList(list) => self.add_list(list),
            Term::Path(path) => self.add_path(path),
        }
    }

    fn add_ids(&mut self, first: u64, last: u64) -> Result<(), Missing<'a>> {
        let numbered = self.numbered();
        numbered.by_id(last).ok_or(Missing::Id(last))?;
        (first..=last).filter_map(|id| numbered.by_id(id)).try_for_each(|Item { name, .. }| {
            self.reserve(1)?;
            let item = self.searcher.exactly(name).ok_or(Missing::Name(name))?;
            self.add(item)
        })
    }

    /// A file of that name comes first, then a folder, and only then what it matches as a glob.
    fn add_path(&mut self, path: &'a Path) -> Result<(), Missing<'a>> {
        self.reserve(2)?;
        let file = path.file.as_ref();
        if let Some(found) = file.and_then(|name| self.searcher.file(&name.exact, &name.composed)) {
            return self.add_match(found);
        }
        let room = if self.finds_folders { self.allowance.files } else { 0 };
        let below = self.searcher.folder(&path.folder.exact, &path.folder.composed, room);
        match (below.is_empty(), &path.glob) {
            (false, _) => below.into_iter().try_for_each(|item| self.add(item)),
            (true, Some(_)) => {
                self.to_match.push((path, self.globs.ends_of(&path.typed)));
                Ok(())
            }
            (true, None) => Err(Missing::Path(path)),
        }
    }

    fn add_matches(&mut self) -> Result<(), Missing<'a>> {
        let files = self.searcher.files;
        let ends = self.to_match.iter().fold(States::default(), |all, glob| all | glob.1);
        let scan = self.globs.scan(files, ends, self.allowance.files);
        self.scanned_bytes += scan.bytes;
        if let Some((path, _)) = self.to_match.iter().find(|glob| !scan.reached.meets(glob.1)) {
            return Err(Missing::Path(path));
        }
        scan.ids.into_iter().filter_map(|id| files.by_id(id)).try_for_each(|item| self.add(item))
    }

    fn add_list(&mut self, list: &'a Forms) -> Result<(), Missing<'a>> {
        let mut rest = [&*list.exact, &*list.composed];
        while !rest[0].trim_start().is_empty() {
            self.reserve(most_parts(self.searcher.files))?;
            let first_part = || rest[0].split(',').next().unwrap_or_default().trim();
            let (found, lens) =
                self.searcher.longest_match(rest).ok_or_else(|| Missing::Name(first_part()))?;
            self.add_match(found)?;
            rest = [0, 1].map(|form| rest[form].get(lens[form] + 1..).unwrap_or_default());
        }
        Ok(())
    }

    fn add_match(&mut self, found: Match<'a>) -> Result<(), Missing<'a>> {
        match found {
            Match::One(item) => self.add(item),
            Match::Several(one, other) => Err(Missing::Ambiguous(one, other)),
        }
    }

    fn add(&mut self, item: Item<'a>) -> Result<(), Missing<'a>> {
        self.found.push(item);
        if self.found.len() < self.allowance.files { Ok(()) } else { Err(Missing::OverLimit) }
    }

    /// Fails unless there are searches left for so many `names`.
    fn reserve(&self, names: usize) -> Result<(), Missing<'a>> {
        let needed = self.searcher.count + names * searches_per_name(self.searcher.files);
        if needed <= self.allowance.searches { Ok(()) } else { Err(Missing::OverLimit) }
    }
}

#[cfg(test)]
#[allow(clippy::disallowed_methods, reason = "packing takes files")]
mod tests {
    use std::{fs, sync::Arc};

    use super::*;
    use crate::{Fetch, Outline, secret::fetch::globs_of};

    fn store_of(names: &[&str]) -> ChosenStore {
        let folder = tempfile::TempDir::new().unwrap();
        fs::create_dir(folder.path().join("f")).unwrap();
        names.iter().for_each(|name| fs::write(folder.path().join(name), name).unwrap());
        let packed =
            abpir_store::pack_files(folder.path(), &folder.path().join("z"), None, &|_, _| {});
        ChosenStore {
            catalog: Arc::new(packed.unwrap().catalog),
            reference: None,
            outdated: false,
            release: None,
        }
    }

    #[test]
    fn rule_1_requests_of_one_count_search_and_scan_the_catalog_equally() {
        let lists = ["a,b,c", "c, a, b", "d,e,f", "none,a,b", "a,c,none", &"a,".repeat(99)];
        let many_globs = Vec::from_iter((1..20).map(|stars| "*".repeat(stars)));
        let others = [
            Fetch::new().id_list("1-3"),
            Fetch::new().names(["a", "b,c", "d,e,f"]),
            Fetch::new().paths(["./a", "f", "\u{E9}"]),
            Fetch::new().paths(["f/", "none*"]),
            Fetch::new().paths(["*"]),
            Fetch::new().paths(many_globs),
        ];
        for accented in ["\u{E9}", "e\u{301}"] {
            let store = store_of(&["a", "b", "b,c", "c", "d,e,f", "f/g", accented]);
            let allowance =
                Outline::Files { count: 3, reveal_size: false }.allowance(&store.catalog);
            for fetch in lists.map(|list| Fetch::new().name_list(list)).iter().chain(&others) {
                let globs = globs_of(&fetch.terms).unwrap();
                let mut resolver = Resolver::new(&store, allowance, &globs, true).unwrap();
                let _ = resolver.resolve(&fetch.terms);
                resolver.top_up();
                assert_eq!(resolver.searcher.count, allowance.searches);
                assert_eq!(resolver.scanned_bytes, "abb,ccd,e,ff/g\u{E9}".len());
            }
        }
    }
}
