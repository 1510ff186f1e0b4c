use std::{collections::BTreeMap, ops::RangeInclusive};

use abpir_planner::MessageIndex;
use abpir_store::{Catalog, Files};

use super::{Item, files};
use crate::{builder::Options, error::Cause, opaque_debug, retrieve::Demand};

/// Which files to fetch. A file named twice counts once.
#[derive(Clone, Default)]
#[must_use]
pub struct Fetch {
    wishes: Vec<Wish>,
    reveal_size: bool,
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

    pub(super) fn demand(
        &self,
        items: &[Item],
        catalog: &Catalog,
        options: &Options,
    ) -> Result<Demand, Cause> {
        let covered = options.covered(items.len())?;
        let shown = match self.reveal_size {
            true => rounded(spans(items, catalog).sum(), items.len(), covered),
            false => covered.saturating_mul(files(catalog)?.longest_span()),
        };
        let messages =
            |(item, span): (&Item, usize)| item.place.message.0..item.place.message.0 + span;
        let needed =
            items.iter().zip(spans(items, catalog)).flat_map(messages).map(MessageIndex).collect();
        Ok(Demand { needed, shown })
    }

    /// See [`Summary::alike`](super::Summary::alike).
    pub(super) fn alike(
        &self,
        items: &[Item],
        catalog: &Catalog,
        options: &Options,
    ) -> Option<usize> {
        let (header, covered) = (catalog.header(), options.covered(items.len()).ok()?);
        let largest = spans(items, catalog).max().filter(|_| self.reveal_size)?;
        let others = spans(items, catalog).sum::<usize>() - largest;
        let shown =
            |span: usize| rounded(others + span, items.len(), covered).min(header.messages());
        let all = files(catalog).ok()?.items();
        Some(
            all.filter(|item| shown(item.place.span(header.message_size())) == shown(largest))
                .count(),
        )
    }

    /// A request that no store could satisfy is the caller's fault, also when servers are down.
    pub(super) fn blame(&self, cause: Cause) -> Cause {
        let hopeless = |wish: &Wish| match wish {
            Wish::NotAnId(text) => Some(text.clone()),
            Wish::Ids(ids) if *ids.start() == 0 => Some("0".into()),
            _ => None,
        };
        let text = if self.wishes.is_empty() {
            Some(String::new())
        } else {
            self.wishes.iter().find_map(hopeless)
        };
        match (cause, text) {
            (Cause::Servers { .. }, Some(text)) => Cause::Id { text, files: None },
            (cause, _) => cause,
        }
    }
}

opaque_debug!(Fetch);

/// Files that share a message count one each, so that the sharing does not show.
fn spans(items: &[Item], catalog: &Catalog) -> impl Iterator<Item = usize> {
    items.iter().map(|item| item.place.span(catalog.header().message_size()))
}

/// The demand when size may show. Each cover file counts as a small one.
fn rounded(messages: usize, items: usize, covered: usize) -> usize {
    messages.saturating_add(covered - items).checked_next_power_of_two().unwrap_or(usize::MAX)
}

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
