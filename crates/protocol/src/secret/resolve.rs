//! From ids and names to the files of one store.
//!
//! This runs between two messages that the servers see. So it works in memory alone, stops at a
//! public limit, and can be made to search the catalog equally often for every request (rule 1).

use std::hint::black_box;

use abpir_format::{Files, Item};

use super::fetch::Term;
use crate::{
    error::FetchError,
    session::{
        outline::{files, most_parts},
        task::ChosenStore,
    },
};

pub(super) struct Resolver<'a> {
    files: &'a Files,
    /// The store in which ids have their meaning, if that is another one.
    reference: Option<&'a Files>,
    found: Vec<Item<'a>>,
    /// The most names to look up, repeats included.
    limit: usize,
    searches: usize,
}

/// Why the files were not found. It borrows, since copying a name would take a time of its own.
pub(super) enum Missing<'a> {
    NotAnId(&'a str),
    Id(u64),
    Name(&'a str),
    OverLimit,
}

impl<'a> Resolver<'a> {
    pub(super) fn new(store: &'a ChosenStore, limit: usize) -> Result<Self, FetchError> {
        let reference = store.reference.as_deref().filter(|_| !store.is_reference());
        Ok(Self {
            files: files(&store.catalog)?,
            reference: reference.map(files).transpose()?,
            found: Vec::new(),
            limit,
            searches: 0,
        })
    }

    /// The files that `terms` stand for, each once, in order of id.
    pub(super) fn resolve(&mut self, terms: &'a [Term]) -> Result<Vec<Item<'a>>, Missing<'a>> {
        for term in terms {
            match term {
                Term::NotAnId(text) => return Err(Missing::NotAnId(text)),
                Term::Ids { first, last } => self.add_ids(*first, *last)?,
                Term::Name(name) => self.add_name(name)?,
                Term::NameList(list) => self.add_list(list)?,
            }
        }
        let mut found = std::mem::take(&mut self.found);
        found.sort_unstable_by_key(|item| item.id);
        found.dedup_by_key(|item| item.id);
        Ok(found)
    }

    /// Searches for other files until it has searched `total` times.
    pub(super) fn top_up(&mut self, total: usize) {
        let count = self.files.items().len() as u64;
        // Steps of the golden ratio spread over the catalog, as the names of a request would.
        let step = (count as f64 * 0.618) as u64 | 1;
        let mut position = 0;
        while self.searches < total {
            position = (position + step) % count;
            let name = self.files.by_id(position + 1).map_or("", |item| item.name);
            black_box(self.search(name));
        }
    }

    /// The error for an id that the store lacks, or that none has.
    pub(super) fn bad_id(&self, text: String) -> FetchError {
        FetchError::Id { text, files: Some(self.reference.unwrap_or(self.files).items().len()) }
    }

    fn add_ids(&mut self, first: u64, last: u64) -> Result<(), Missing<'a>> {
        let numbered = self.reference.unwrap_or(self.files);
        numbered.by_id(last).ok_or(Missing::Id(last))?;
        let mut items = (first..=last).filter_map(|id| numbered.by_id(id));
        items.try_for_each(|item| self.add_name(item.name))
    }

    fn add_name(&mut self, name: &'a str) -> Result<(), Missing<'a>> {
        let item = self.search(name).ok_or(Missing::Name(name))?;
        self.add(item)
    }

    fn add_list(&mut self, list: &'a str) -> Result<(), Missing<'a>> {
        let mut rest = list;
        while !rest.trim_start().is_empty() {
            let first_part = || rest.split(',').next().unwrap_or(rest).trim();
            let (item, len) =
                self.longest_match(rest).ok_or_else(|| Missing::Name(first_part()))?;
            self.add(item)?;
            rest = rest.get(len + 1..).unwrap_or_default();
        }
        Ok(())
    }

    /// The file whose name `list` starts with, up to a comma or its end, and the length of that.
    fn longest_match(&mut self, list: &str) -> Option<(Item<'a>, usize)> {
        let ends = list.match_indices(',').map(|(at, _)| at).chain([list.len()]);
        let mut longest = None;
        for end in ends.take(most_parts(self.files)) {
            let (exact, trimmed) = (self.search(&list[..end]), self.search(list[..end].trim()));
            longest = exact.or(trimmed).map(|item| (item, end)).or(longest);
        }
        longest
    }

    fn add(&mut self, item: Item<'a>) -> Result<(), Missing<'a>> {
        self.found.push(item);
        if self.found.len() < self.limit { Ok(()) } else { Err(Missing::OverLimit) }
    }

    fn search(&mut self, name: &str) -> Option<Item<'a>> {
        self.searches += 1;
        self.files.by_name(name)
    }
}

#[cfg(test)]
#[allow(clippy::disallowed_methods, reason = "packing takes files")]
mod tests {
    use std::{fs, sync::Arc};

    use super::*;
    use crate::{Fetch, Outline};

    #[test]
    fn rule_1_requests_of_one_count_search_the_catalog_equally_often() {
        let folder = tempfile::TempDir::new().unwrap();
        for name in ["a", "b", "b,c", "c", "d,e,f"] {
            fs::write(folder.path().join(name), name).unwrap();
        }
        let packed =
            abpir_store::pack_files(folder.path(), &folder.path().join("z"), None, &|_, _| {});
        let catalog = Arc::new(packed.unwrap().catalog);
        let outline = Outline::Files { count: 3, reveal_size: false };
        let (limit, total) = (outline.lookups(&catalog), outline.searches(&catalog));
        let store = ChosenStore { catalog, reference: None, outdated: false };

        let lists = ["a,b,c", "c, a, b", "d,e,f", "none,a,b", "a,c,none", &"a,".repeat(99)];
        let others = [Fetch::new().id_list("1-3"), Fetch::new().names(["a", "b,c", "d,e,f"])];
        for fetch in lists.map(|list| Fetch::new().name_list(list)).iter().chain(&others) {
            let mut resolver = Resolver::new(&store, limit).unwrap();
            let _ = resolver.resolve(&fetch.terms);
            resolver.top_up(total);
            assert_eq!(resolver.searches, total);
        }
    }
}
