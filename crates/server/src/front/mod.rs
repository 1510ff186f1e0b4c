//! The front of a replica: it hands each query to all shards, and puts their answers together.
//!
//! It keeps nothing but what the shards have lately said, so any number of fronts can
//! stand side by side. Placing, restarting and rolling the shards is left to whatever runs them.

mod assembly;
#[cfg(test)]
mod assembly_tests;
mod links;
mod lookout;
mod reading;

use std::{
    net::SocketAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use abpir_planner::Limits;

pub(crate) use self::reading::{Ask, Reading};
use self::{
    assembly::{Assembly, Piece, View},
    links::Links,
};
use crate::{
    error::Error,
    offer::Offer,
    refusal::Refusal,
    shard_name::{Name, ShardTls},
    sync::lock,
};

#[derive(Debug)]
pub(crate) struct Front {
    names: Vec<Name>,
    links: Links,
    /// Apart from those for clients, so that no load can take them.
    lookout_links: Links,
    /// Its own. It states no more than every shard's either.
    limits: Limits,
    view: Mutex<Arc<View>>,
    /// Makes the calls go round the copies.
    turn: AtomicUsize,
}

/// One server that holds a shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Place {
    /// The position of the name that led to it.
    name: usize,
    address: SocketAddr,
}

impl Front {
    pub(crate) fn new(
        names: &[String],
        tls: Option<ShardTls>,
        limits: Limits,
    ) -> Result<Self, Error> {
        Ok(Self {
            names: Name::parse_all(names, tls.as_ref())?,
            links: Links::new(tls.clone()),
            lookout_links: Links::new(tls),
            limits,
            view: Mutex::default(),
            turn: AtomicUsize::new(0),
        })
    }

    pub(crate) fn renew(&self, tls: ShardTls) {
        self.links.renew(tls.clone());
        self.lookout_links.renew(tls);
    }

    /// The stores that all shards hold.
    pub(crate) fn offer(&self) -> Result<Offer, Refusal> {
        let view = self.view();
        let stores = view.stores()?;
        Ok(Offer {
            headers: stores.iter().map(|store| store.header).collect(),
            statements: stores.iter().filter_map(|store| store.statement.clone()).collect(),
            limits: view.limits_within(self.limits),
        })
    }

    /// What is wrong with the shards, if that keeps it from serving.
    pub(crate) fn faults(&self) -> Vec<String> {
        self.view().faults.clone()
    }

    /// Each name with the number of servers that answer under it.
    pub(crate) fn copies_by_name(&self) -> Vec<(String, usize)> {
        let view = self.view();
        let copies = |name| view.copies.iter().filter(|copy| copy.place.name == name).count();
        self.names.iter().enumerate().map(|(at, name)| (name.to_string(), copies(at))).collect()
    }

    fn view(&self) -> Arc<View> {
        lock(&self.view).clone()
    }

    pub(crate) fn store(&self, digest: &[u8]) -> Result<Assembly, Refusal> {
        let view = self.view();
        let found = view.stores()?.iter().find(|store| store.header.digest().as_bytes() == digest);
        found.cloned().ok_or(Refusal::UnknownStore)
    }

    /// The next copy of `piece` in turn, passing over those that have just failed if there is another.
    /// It gives `None` if there is none for now, and fails if all have gone on to other stores.
    fn copy_of(&self, piece: &Piece, turn: usize) -> Result<Option<Place>, Refusal> {
        let view = self.view();
        let mut places = view.places_of(piece);
        if places.is_empty() && view.has_moved_on_from(piece) {
            return Err(Refusal::UnknownStore);
        }
        let first = turn % places.len().max(1);
        places.rotate_left(first);
        Ok(places.into_iter().min_by_key(|place| self.links.last_failure(place)))
    }

    pub(crate) fn next_turn(&self) -> usize {
        self.turn.fetch_add(1, Relaxed)
    }
}
