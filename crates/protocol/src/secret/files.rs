//! A request for files.

use std::path::Path;

use abpir_format::{Files, Item as Entry, ItemId};

use super::{
    fetch::{Fetch, Term, globs_of, most_files, without_repeats},
    glob::Globs,
    obstacles::Obstacles,
    request::{Needed, Request, rounded_up},
    resolve::{Missing, Resolver},
    results::{Item, Summary},
};
use crate::{
    error::{ErrorKind, FetchError},
    opaque_debug,
    report::Report,
    session::{
        Closed, Opened, Outline,
        outline::{Allowance, MOST_REVEALED, files},
        task::ChosenStore,
    },
};

/// A [`Fetch`], with all the work done on it that needs no catalog.
pub struct FileRequest {
    /// As it was typed, so that an error names the first thing at fault.
    fetch: Fetch,
    /// The same without repeats, so that the time to look them up is bounded.
    terms: Vec<Term>,
    globs: Globs,
    /// How many files the servers see a request for.
    shown: usize,
    has_cover: bool,
    obstacles: Obstacles,
}

impl FileRequest {
    /// The request for `fetch`, made to look like one for `cover` files if that is given.
    ///
    /// It fails if the text shows a folder or a glob whose number of files would reach the servers
    /// without the user's consent (rule 1).
    pub fn new(fetch: &Fetch, cover: Option<usize>) -> Result<Self, FetchError> {
        if fetch.reveal_size && fetch.have.is_some() {
            return Err(FetchError::SizeAndHeld);
        }
        let open_ended = fetch.terms.iter().filter_map(Term::path).find(|p| p.is_open_ended());
        if let (Some(path), None, false) = (open_ended, cover, fetch.reveal_size) {
            return Err(FetchError::NeedsCover(path.typed.clone()));
        }
        let terms = without_repeats(fetch.terms.clone());
        let (globs, has_cover) = (globs_of(&terms)?, cover.is_some());
        let shown = cover.unwrap_or(if fetch.single { 1 } else { most_files(&terms).max(1) });
        let obstacles = Obstacles::default();
        Ok(Self { fetch: fetch.clone(), terms, globs, shown, has_cover, obstacles })
    }

    /// The names that the request may stand for, as far as they show without a catalog.
    pub fn likely_names(&self) -> impl Iterator<Item = &str> {
        self.terms.iter().flat_map(Term::names).map(|name| name.trim_start_matches("./"))
    }

    /// The folder whose files the client may use.
    pub fn have(&self) -> Option<&Path> {
        self.fetch.have.as_deref()
    }

    /// Treats a file that one of `obstacles` blocks like one that the store lacks.
    #[must_use]
    pub fn avoiding(self, obstacles: Obstacles) -> Self {
        Self { obstacles, ..self }
    }

    /// What the request would cost, given the end of a session for the [catalog](Outline::Catalog).
    pub fn estimate(&self, closed: Closed) -> Result<Summary, FetchError> {
        let ending = closed.into_ending().map_err(|error| self.blame(error))?;
        self.estimate_holding(Opened(ending), 0)
    }

    /// The same for a client that shows `held` messages.
    pub fn estimate_holding(&self, opened: Opened, held: usize) -> Result<Summary, FetchError> {
        let Opened(mut ending) = opened;
        let store = ending.store.clone();
        let (ids, needed) = self.locate(&store).ok_or_else(|| self.explain(&store))?;
        let demand = match self.reveals_size(&store) {
            true => needed.revealed_demand(self.shown).min(store.catalog.header().messages()),
            false => self.outline().demand(&store.catalog)?,
        };
        self.summary(&ids, &store, ending.estimate(demand, held)?)
    }

    pub(super) fn summary(
        &self,
        ids: &[ItemId],
        store: &ChosenStore,
        report: Report,
    ) -> Result<Summary, FetchError> {
        let files = files(&store.catalog)?;
        let entries = ids.iter().filter_map(|id| files.by_id(id.get()));
        let items: Vec<Item> = entries.map(Item::new).collect();
        let alike = self.fetch.reveal_size.then(|| self.alike(&items, files, store));
        Ok(Summary { items, report, alike })
    }

    /// See [`Summary::alike`].
    fn alike(&self, items: &[Item], files: &Files, store: &ChosenStore) -> usize {
        if !self.reveals_size(store) {
            return files.items().len();
        }
        let header = store.catalog.header();
        let spans = items.iter().map(|item| item.place.span(header.message_size()));
        let largest = spans.clone().max().unwrap_or(0);
        let covers = self.shown.saturating_sub(items.len());
        let others = spans.fold(covers, usize::saturating_add) - largest;
        let demand = |span: usize| rounded_up(others.saturating_add(span)).min(header.messages());
        let spans = files.items().map(|item| item.place.span(header.message_size()));
        spans.filter(|&span| demand(span) == demand(largest)).count()
    }

    fn reveals_size(&self, store: &ChosenStore) -> bool {
        self.fetch.reveal_size && store.is_reference()
    }

    /// What was given for an id that no store has; empty if nothing at all was asked for.
    fn malformed(&self) -> Option<&str> {
        match self.terms.first() {
            Some(Term::NotAnId(text)) => Some(text),
            Some(Term::Ids { .. } | Term::Name { .. } | Term::NameList(_) | Term::Path(_)) => None,
            None => Some(""),
        }
    }

    /// Whether no store could meet the request. It then sends no query to any, which tells the
    /// servers nothing about a store's files.
    fn is_futile(&self) -> bool {
        self.malformed().is_some() || self.shown == 0
    }

    /// The most files that may be found. Only a demand that is revealed can grow with them.
    fn most_found(&self, store: &ChosenStore) -> usize {
        if self.fetch.single {
            self.shown.min(1)
        } else if self.reveals_size(store) && !self.has_cover {
            self.shown.max(MOST_REVEALED)
        } else {
            self.shown
        }
    }

    fn resolver<'a>(
        &'a self,
        store: &'a ChosenStore,
        allowance: Allowance,
    ) -> Result<Resolver<'a>, FetchError> {
        Resolver::new(store, allowance, &self.globs, self.has_cover || self.fetch.reveal_size)
    }

    /// Why `entries`, which are all in `store`, cannot be fetched.
    fn refusal(&self, entries: &[Entry<'_>], store: &ChosenStore) -> FetchError {
        let blocked = entries.iter().find(|entry| self.obstacles.block(entry.name));
        let (asked, most) = (entries.len(), self.most_found(store));
        match blocked {
            _ if self.fetch.single && asked > 1 => FetchError::NotSingle(asked),
            _ if asked > most && self.has_cover => FetchError::CoverTooSmall { cover: most, asked },
            _ if asked > most && self.reveals_size(store) => {
                FetchError::TooManyMatches { most, asked }
            }
            _ if asked > most => FetchError::NotRevealed(asked),
            Some(entry) => FetchError::Blocked(entry.name.into()),
            None => FetchError::Repeats,
        }
    }
}

impl Request for FileRequest {
    type Found = Vec<ItemId>;

    fn outline(&self) -> Outline {
        match self.is_futile() {
            true => Outline::Catalog,
            false => Outline::Files { count: self.shown, reveal_size: self.fetch.reveal_size },
        }
    }

    fn locate(&self, store: &ChosenStore) -> Option<(Vec<ItemId>, Needed)> {
        if self.is_futile() {
            return None;
        }
        let mut resolver = self.resolver(store, self.outline().allowance(&store.catalog)).ok()?;
        let entries = resolver.resolve(&self.terms);
        resolver.top_up();

        let entries = entries.ok().filter(|entries| entries.len() <= self.most_found(store))?;
        let is_blocked = entries.iter().any(|entry| self.obstacles.block(entry.name));
        let messages = |entry: &Entry<'_>| {
            let first = entry.place.message.0;
            first..first + entry.place.span(store.catalog.header().message_size())
        };
        let needed = Needed(entries.iter().map(messages).collect());
        (!is_blocked).then_some((entries.iter().map(|entry| entry.id).collect(), needed))
    }

    fn explain(&self, store: &ChosenStore) -> FetchError {
        let mut resolver = match self.resolver(store, Allowance::UNLIMITED) {
            Ok(resolver) => resolver,
            Err(error) => return error,
        };
        let error = match resolver.resolve(&self.fetch.terms) {
            Ok(entries) if entries.is_empty() => resolver.bad_id(String::new()),
            Ok(entries) => self.refusal(&entries, store),
            Err(Missing::NotAnId(text)) => resolver.bad_id(text.into()),
            Err(Missing::Id(id)) => resolver.bad_id(id.to_string()),
            Err(Missing::Name(name)) => FetchError::Name(name.into()),
            Err(Missing::Path(path)) => resolver.bad_path(path),
            Err(Missing::Ambiguous(one, other)) => {
                FetchError::Ambiguous { name: one.name.into(), ids: [one.id.get(), other.id.get()] }
            }
            Err(Missing::OverLimit) => FetchError::Repeats,
        };
        match store.outdated && error.kind() == ErrorKind::NotFound {
            true => FetchError::Outdated(Box::new(error)),
            false => error,
        }
    }

    /// A request that no store could meet is the caller's fault, also when servers are down.
    fn blame(&self, error: FetchError) -> FetchError {
        match (error, self.malformed()) {
            (FetchError::Servers { .. }, Some(text)) => {
                FetchError::Id { text: text.into(), files: None }
            }
            (error, _) => error,
        }
    }
}

opaque_debug!(FileRequest);
