//! From the files asked for to the demand that the servers see.

use abpir_planner::MessageIndex;
use abpir_store::Catalog;

use super::{Fetch, Folder, Item, Summary, files};
use crate::{
    Report,
    builder::Options,
    error::Cause,
    retrieve::{Demand, Request},
};

pub(super) struct Selection<'a> {
    fetch: &'a Fetch,
    folder: Option<&'a Folder>,
    options: &'a Options,
    /// The files in the last catalog that had them all.
    items: Vec<Item>,
    /// The demand that the servers have seen, if the fetch has started over. It never shrinks,
    /// which would show that a file is smaller in one of the stores, or missing from it.
    seen: usize,
}

impl<'a> Selection<'a> {
    pub(super) fn new(fetch: &'a Fetch, folder: Option<&'a Folder>, options: &'a Options) -> Self {
        Self { fetch, folder, options, items: Vec::new(), seen: 0 }
    }

    pub(super) fn summary(self, catalog: &Catalog, report: Report) -> Summary {
        let alike = self.fetch.reveal_size.then(|| self.alike(catalog)).flatten();
        Summary { items: self.items, report, alike }
    }

    /// The demand for `count` files whose spans add up to `spans`.
    fn shown(&self, count: usize, spans: usize, catalog: &Catalog) -> Result<usize, Cause> {
        let covered = self.options.covered(count)?;
        Ok(match self.fetch.reveal_size {
            // Each cover file counts as a small one.
            true => spans
                .saturating_add(covered - count)
                .checked_next_power_of_two()
                .unwrap_or(usize::MAX),
            false => covered.saturating_mul(files(catalog)?.longest_span()),
        })
    }

    /// Files that share a message count one each, so that the sharing does not show.
    fn spans(&self, catalog: &Catalog) -> impl Iterator<Item = usize> {
        self.items.iter().map(|item| item.place.span(catalog.header().message_size()))
    }

    /// See [`Summary::alike`].
    fn alike(&self, catalog: &Catalog) -> Option<usize> {
        let (header, largest) = (catalog.header(), self.spans(catalog).max()?);
        let others = self.spans(catalog).sum::<usize>() - largest;
        let shown = |span| {
            Some(self.shown(self.items.len(), others + span, catalog).ok()?.min(header.messages()))
        };
        let all = files(catalog).ok()?.items();
        Some(
            all.filter(|item| shown(item.place.span(header.message_size())) == shown(largest))
                .count(),
        )
    }
}

impl Request for Selection<'_> {
    fn demand(&mut self, catalog: &Catalog) -> Result<Demand, Cause> {
        // An id means what it meant when it was asked for, also if the store changes.
        self.items = match &self.items[..] {
            [] => self.fetch.items(catalog)?,
            before => Fetch::new().names(before.iter().map(Item::name)).items(catalog)?,
        };
        self.folder.iter().try_for_each(|folder| folder.check(&self.items))?;
        let shown =
            self.shown(self.items.len(), self.spans(catalog).sum(), catalog)?.max(self.seen);
        self.seen = shown;
        let messages =
            |(item, span): (&Item, usize)| item.place.message.0..item.place.message.0 + span;
        let needed =
            self.items.iter().zip(self.spans(catalog)).flat_map(messages).map(MessageIndex);
        Ok(Demand { needed: needed.collect(), shown })
    }

    fn decoy(&self, catalog: &Catalog) -> Option<usize> {
        let asked = if self.items.is_empty() { self.fetch.count() } else { self.items.len() };
        // A request for over twice as many files as there are is a slip, and not worth hiding.
        let plausible = asked <= files(catalog).ok()?.items().len().saturating_mul(2);
        let count = self.options.cover.or(plausible.then_some(asked));
        let count = count.filter(|&count| count > 0 && self.fetch.hopeless().is_none())?;
        Some(self.shown(count, count, catalog).ok()?.max(self.seen))
    }
}
