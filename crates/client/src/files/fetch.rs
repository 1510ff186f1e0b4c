use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
    ops::RangeInclusive,
};

use abpir_store::{Catalog, Files};

use super::{Item, files};
use crate::{error::Cause, opaque_debug};

/// Which files to fetch. A file named twice counts once.
#[derive(Clone, Default)]
#[must_use]
pub struct Fetch {
    wishes: Vec<Wish>,
    pub(super) reveal_size: bool,
    single: bool,
}

#[derive(Clone)]
enum Wish {
    Ids(RangeInclusive<u64>),
    /// It is kept until the catalog is at hand, so that the error can give the valid range.
    NotAnId(String),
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
        self.with(ids.into_iter().map(|id| Wish::Ids(id..=id)))
    }

    /// Adds ids as a person types them, such as `3, 7, 10-12`.
    pub fn id_list(self, list: &str) -> Self {
        let wish = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            match (first.trim().parse(), last.trim().parse()) {
                (Ok(first), Ok(last)) if first <= last => Wish::Ids(first..=last),
                _ => Wish::NotAnId(text.into()),
            }
        };
        self.with(list.split(',').map(str::trim).filter(|text| !text.is_empty()).map(wish))
    }

    /// Adds the files with exactly these names.
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.with(names.into_iter().map(|name| Wish::Name(name.into())))
    }

    /// Adds names that are joined by commas. Where a name holds a comma, the longest match wins.
    pub fn name_list(self, list: &str) -> Self {
        self.with([Wish::NameList(list.into())])
    }

    /// In a store whose files span messages, fetches only as many messages as the files need,
    /// rounded up to a power of two. The servers then learn that number, and so roughly the size.
    pub fn reveal_size(self, reveal_size: bool) -> Self {
        Self { reveal_size, ..self }
    }

    /// Refuses, before any query leaves, a request that comes to more than one file.
    pub fn single(self, single: bool) -> Self {
        Self { single, ..self }
    }

    fn with(mut self, wishes: impl IntoIterator<Item = Wish>) -> Self {
        self.wishes.extend(wishes);
        self
    }

    /// The files, each once, in order of id.
    pub(super) fn items(&self, catalog: &Catalog) -> Result<Vec<Item>, Cause> {
        let files = files(catalog)?;
        let bad_id = |text: String| Cause::Id { text, files: Some(files.items().len()) };
        let mut found = Vec::new();
        for wish in &self.wishes {
            match wish {
                Wish::Ids(ids) => {
                    for id in [*ids.end()].into_iter().chain(ids.clone()) {
                        found.push(files.by_id(id).ok_or_else(|| bad_id(id.to_string()))?);
                    }
                }
                Wish::NotAnId(text) => return Err(bad_id(text.clone())),
                Wish::Name(name) => {
                    found.push(files.by_name(name).ok_or_else(|| Cause::Name(name.clone()))?)
                }
                Wish::NameList(list) => split_names(files, list, &mut found)?,
            }
        }
        if found.is_empty() {
            return Err(bad_id(String::new()));
        }
        let by_id: BTreeMap<_, _> = found.into_iter().map(|item| (item.id, item)).collect();
        if self.single && by_id.len() > 1 {
            return Err(Cause::NotSingle(by_id.len()));
        }
        Ok(by_id.into_values().map(Item::new).collect())
    }

    /// How many files are named, as far as that shows without a catalog.
    pub(super) fn count(&self) -> usize {
        let (mut ranges, mut names) = (Vec::new(), BTreeSet::new());
        for wish in &self.wishes {
            match wish {
                Wish::Ids(ids) => ranges.push((*ids.start(), *ids.end())),
                Wish::NotAnId(text) | Wish::Name(text) => names.extend([text.as_str()]),
                Wish::NameList(list) => names.extend(list.split_terminator(',').map(str::trim)),
            }
        }
        ranges.sort_unstable();
        let new_ids = ranges.into_iter().scan(0, |seen: &mut u64, (first, last)| {
            let before = mem::replace(seen, last.max(*seen)).max(first.saturating_sub(1));
            Some(usize::try_from(last.saturating_sub(before)).unwrap_or(usize::MAX))
        });
        new_ids.fold(names.len(), usize::saturating_add)
    }

    /// A request that no store could satisfy is the caller's fault, also when servers are down.
    pub(super) fn blame(&self, cause: Cause) -> Cause {
        match (cause, self.hopeless()) {
            (Cause::Servers { .. }, Some(text)) => Cause::Id { text, files: None },
            (cause, _) => cause,
        }
    }

    /// What was given for an id that no store has.
    pub(super) fn hopeless(&self) -> Option<String> {
        let text = |wish: &Wish| match wish {
            Wish::NotAnId(text) => Some(text.clone()),
            Wish::Ids(ids) if *ids.start() == 0 => Some("0".into()),
            _ => None,
        };
        if self.wishes.is_empty() { Some(String::new()) } else { self.wishes.iter().find_map(text) }
    }
}

opaque_debug!(Fetch);

fn split_names<'a>(
    files: &'a Files,
    list: &str,
    found: &mut Vec<abpir_store::Item<'a>>,
) -> Result<(), Cause> {
    let mut rest = list;
    while !rest.trim().is_empty() {
        // No name has so many commas that looking further could pay.
        let ends = rest.match_indices(',').map(|(at, _)| at).chain([rest.len()]).take(16);
        let lookup = |end: usize| {
            Some((files.by_name(&rest[..end]).or_else(|| files.by_name(rest[..end].trim()))?, end))
        };
        let Some((item, end)) = ends.filter_map(lookup).last() else {
            return Err(Cause::Name(rest.split(',').next().unwrap_or(rest).trim().into()));
        };
        found.push(item);
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    Ok(())
}
