//! From what the shards say to the stores that they hold between them, or to what is wrong.

use std::{
    cmp::Reverse,
    collections::BTreeMap,
    iter,
    ops::Range,
    time::{Duration, Instant},
};

use abpir_planner::Limits;
use abpir_proto::shard::{Holding, Holdings};
use abpir_store::{Header, Part, Release};
use bytes::Bytes;

use super::Place;
use crate::refusal::Refusal;

/// The most stores that a front offers: the newest, and the one before for operators who lag.
const MOST_STORES: usize = 2;

/// How long a front holds back a new store for the sake of copies that lack it.
const LONGEST_WAIT: Duration = Duration::from_secs(5 * 60);

/// One shard of one store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) header: Header,
    pub(crate) part: Part,
    pub(crate) messages: Range<usize>,
}

/// What one server has said.
#[derive(Debug)]
pub(super) struct ShardCopy {
    pub(super) place: Place,
    /// The newest first. There is one at least.
    pieces: Vec<Piece>,
    statements: Vec<Bytes>,
    limits: Limits,
}

/// A store whose every message is in exactly one of its pieces.
#[derive(Clone, Debug)]
pub(crate) struct Assembly {
    pub(crate) header: Header,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) statement: Option<Bytes>,
}

/// The outcome of asking all shards once.
#[derive(Debug, Default)]
pub(super) struct View {
    pub(super) copies: Vec<ShardCopy>,
    /// The newest first.
    stores: Vec<Assembly>,
    /// Each names the shard at fault. While there is one, nothing is served.
    pub(super) faults: Vec<String>,
    /// Since when a newer store has been whole, and held back.
    pub(super) waiting_since: Option<Instant>,
    /// The last few stores that were the newest on offer, the latest first.
    served: Vec<Header>,
}

impl ShardCopy {
    pub(super) fn parse(place: Place, holdings: Holdings) -> Option<Self> {
        let piece = |holding: &Holding| {
            let header = Header::parse(&holding.store_header).ok()?;
            let part = Part::new(holding.part, holding.parts).ok()?;
            let messages = holding.first as usize..holding.end as usize;
            (messages.start <= messages.end).then_some(Piece { header, part, messages })
        };
        let pieces: Vec<Piece> = holdings.stores.iter().map(piece).collect::<Option<_>>()?;
        let (statements, limits) = (holdings.releases, holdings.limits?.into());
        (!pieces.is_empty()).then_some(Self { place, pieces, statements, limits })
    }

    /// How many newer stores it has, if it has a piece of this one.
    fn age_of(&self, header: Header) -> Option<usize> {
        self.pieces.iter().position(|piece| piece.header == header)
    }
}

impl View {
    /// From each name with the copies that answer under it, or with the reason that none does.
    pub(super) fn new(
        replies: Vec<(String, Result<Vec<ShardCopy>, String>)>,
        before: &Self,
    ) -> Self {
        let (mut view, mut names) = (Self::default(), Vec::new());
        for (name, reply) in replies {
            match reply {
                Ok(copies) => view.copies.extend(copies),
                Err(cause) => view.faults.push(format!("{name} is missing: {cause}")),
            }
            names.push(name);
        }
        view.stores = view.assemble();
        view.wait_for_copies(before);
        view.stores.truncate(MOST_STORES);
        view.note_served(before);
        view.faults.extend(view.repeats(&names));
        if view.faults.is_empty() {
            view.faults = view.misfits(&names);
        }
        view
    }

    /// The stores to serve, the newest first.
    pub(super) fn stores(&self) -> Result<&[Assembly], Refusal> {
        match self.faults.is_empty() && !self.stores.is_empty() {
            true => Ok(&self.stores),
            false => Err(Refusal::Shards),
        }
    }

    pub(super) fn places_of(&self, piece: &Piece) -> Vec<Place> {
        self.copies
            .iter()
            .filter(|copy| copy.pieces.contains(piece))
            .map(|copy| copy.place)
            .collect()
    }

    /// Whether all is well without the store of `piece`.
    pub(super) fn has_moved_on_from(&self, piece: &Piece) -> bool {
        self.stores().is_ok_and(|stores| stores.iter().all(|store| !store.pieces.contains(piece)))
    }

    /// What every shard will do for a query too.
    pub(super) fn limits_within(&self, own: Limits) -> Limits {
        self.copies.iter().map(|copy| copy.limits).fold(own, Limits::within)
    }

    fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.copies.iter().flat_map(|copy| &copy.pieces)
    }

    /// Every store whose pieces are all there.
    fn assemble(&self) -> Vec<Assembly> {
        let mut stores: Vec<Assembly> = Vec::new();
        for first in
            self.pieces().filter(|piece| piece.part.index() == 0 && piece.messages.start == 0)
        {
            let header = first.header;
            if stores.iter().all(|store| store.header != header)
                && let Some(pieces) = self.chain_from(first)
            {
                stores.push(Assembly { header, pieces, statement: self.statement_of(&header) });
            }
        }
        // By the publisher's word if there is one, and else by the shards'.
        stores.sort_by_cached_key(|store| {
            let release = store.statement.as_ref().and_then(|bytes| Release::claimed(bytes).ok());
            let age = self.copies.iter().filter_map(|copy| copy.age_of(store.header)).max();
            (Reverse(release.as_ref().map(rank)), age)
        });
        stores
    }

    /// `first`, and pieces that follow it without a gap up to the last message. Copies of a shard may
    /// disagree on its range, so every way is tried.
    fn chain_from(&self, first: &Piece) -> Option<Vec<Piece>> {
        // Each piece that some chain leads to, by its index and its end.
        let mut reached = BTreeMap::from([((0, first.messages.end), first)]);
        let mut others = Vec::from_iter(self.pieces().filter(|piece| is_alike(piece, first)));
        others.sort_by_key(|piece| piece.part.index());
        let before =
            |piece: &Piece| Some((piece.part.index().checked_sub(1)?, piece.messages.start));
        for piece in others {
            if before(piece).is_some_and(|before| reached.contains_key(&before)) {
                reached.entry((piece.part.index(), piece.messages.end)).or_insert(piece);
            }
        }
        let last = reached.get(&(first.part.count() - 1, first.header.messages()))?;
        let backwards = iter::successors(Some(last), |piece| reached.get(&before(piece)?));
        let mut chain = Vec::from_iter(backwards.map(|&piece| piece.clone()));
        chain.reverse();
        Some(chain)
    }

    /// Holds back a new store while some copy has only the one that was served `before`. Otherwise
    /// the loss of one copy would take the front back, which clients with a publisher refuse.
    fn wait_for_copies(&mut self, before: &Self) {
        let (Some(&served), Some(newest)) = (before.served.first(), self.stores.first()) else {
            self.waiting_since = before.waiting_since;
            return;
        };
        if before.served.contains(&newest.header) {
            return;
        }
        let Some(newer @ 1..) = self.stores.iter().position(|store| store.header == served) else {
            return;
        };
        let lags = |copy: &ShardCopy| {
            copy.age_of(served).is_some() && copy.age_of(newest.header).is_none()
        };
        let since = before.waiting_since.unwrap_or_else(Instant::now);
        if self.copies.iter().any(lags) && since.elapsed() < LONGEST_WAIT {
            self.stores.drain(..newer);
            self.waiting_since = Some(since);
        }
    }

    fn note_served(&mut self, before: &Self) {
        let newest = self.stores.first().map(|store| store.header);
        let earlier = before.served.iter().copied().filter(|&header| Some(header) != newest);
        self.served = newest.into_iter().chain(earlier).take(MOST_STORES).collect();
    }

    /// The one that lasts longest. A shard has checked it, and each client does so again.
    fn statement_of(&self, header: &Header) -> Option<Bytes> {
        let all = self.copies.iter().flat_map(|copy| &copy.statements);
        let read = all.filter_map(|bytes| Some((Release::claimed(bytes).ok()?, bytes)));
        let about_it = read.filter(|(release, _)| release.header == *header);
        Some(about_it.max_by_key(|(release, _)| (rank(release), release.expires))?.1.clone())
    }

    /// Copies share a name, so one shard under two names is a mistake in the list.
    fn repeats(&self, names: &[String]) -> Vec<String> {
        let mut faults = Vec::new();
        for (position, copy) in self.copies.iter().enumerate() {
            let part = copy.pieces[0].part;
            let is_repeated = |other: &&ShardCopy| {
                other.pieces[0].part == part && other.place.name != copy.place.name
            };
            if let Some(other) = self.copies[..position].iter().find(is_repeated) {
                let (first, second) = (&names[other.place.name], &names[copy.place.name]);
                faults.push(format!(
                    "{first} and {second} are both shard {part}; list each shard once"
                ));
            }
        }
        faults.dedup();
        faults
    }

    /// The names that have no part in the newest store, and any part of it that nobody has. If no
    /// store is whole, the one that most servers have stands for the newest.
    fn misfits(&self, names: &[String]) -> Vec<String> {
        let holders =
            |piece: &&Piece| Reverse(self.pieces().filter(|other| is_alike(piece, other)).count());
        let newest = self.stores.first().map(|store| &store.pieces[0]);
        let Some(model) = newest.or_else(|| self.pieces().min_by_key(holders)) else {
            return vec!["no shard is listed".into()];
        };
        let (digest, count) = (model.header.digest(), model.part.count());
        let fits = |copy: &ShardCopy| copy.pieces.iter().any(|piece| is_alike(piece, model));

        let mut faults = Vec::new();
        for (position, name) in names.iter().enumerate() {
            let copies = || self.copies.iter().filter(|copy| copy.place.name == position);
            // One name may lead to all shards, so without a whole store each stray copy is named.
            if newest.is_none() || !copies().any(fits) {
                faults.extend(copies().filter(|copy| !fits(copy)).map(|copy| {
                    let (Piece { header, part, .. }, at) = (&copy.pieces[0], copy.place.address);
                    format!(
                        "{name} at {at} holds shard {part} of the store {}, and the others hold one of \
                         {count} of {digest}",
                        header.digest()
                    )
                }));
            }
        }
        let is_held = |index| {
            self.pieces().any(|piece| is_alike(piece, model) && piece.part.index() == index)
        };
        let absent = (0..count).filter(|&index| !is_held(index));
        faults.extend(absent.map(|index| format!("shard {index}/{count} of {digest} is missing")));
        if faults.is_empty() && newest.is_none() {
            faults.push(format!(
                "the shards of {digest} do not fit together; split or download it again"
            ));
        }
        faults
    }
}

/// Whether they are of one split of one store.
fn is_alike(one: &Piece, other: &Piece) -> bool {
    (one.header, one.part.count()) == (other.header, other.part.count())
}

/// A later key outranks any version of an earlier one.
fn rank(release: &Release) -> (usize, u64) {
    (release.successions.len(), release.version)
}
