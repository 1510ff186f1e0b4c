//! A request for records.

use std::collections::{BTreeMap, BTreeSet};

use abpir_format::{Case, KeyHash, canonical_key};

use super::{
    host::{Host, Spooled},
    record::{Form, Record},
    request::{Needed, Request},
    results::Lookup,
};
use crate::{
    error::FetchError,
    opaque_debug,
    report::Report,
    session::{
        Closed, Outline,
        outline::{MOST_REPEATS, records},
        task::ChosenStore,
    },
};

/// Keys to look up, hashed before any server can time that.
pub struct KeyRequest {
    keys: Vec<String>,
    /// The hash of each distinct key, repeated up to the number that the servers see. They are
    /// sorted, so putting their messages in order takes the same steps for any keys.
    hashes: Vec<KeyHash>,
    /// The same, and as many, for a store that ignores case.
    folded_hashes: Vec<KeyHash>,
    shown: usize,
}

impl KeyRequest {
    /// The request for `keys`, made to look like one for `cover` keys if that is given.
    pub fn new(keys: Vec<String>, cover: Option<usize>) -> Result<Self, FetchError> {
        // Rule 1: `A` and `a` count as two keys in any store, since a server can choose the store.
        let distinct: BTreeSet<_> =
            keys.iter().map(|key| canonical_key(key, Case::Matters)).collect();
        let (asked, first) = (distinct.len(), distinct.first().ok_or(FetchError::NoKeys)?);
        let shown = cover.unwrap_or(asked);
        if shown < asked {
            return Err(FetchError::CoverTooSmall { cover: shown, asked });
        }
        let [hashes, folded_hashes] = [Case::Matters, Case::Ignored].map(|case| {
            let mut hashes: Vec<_> = distinct.iter().map(|key| KeyHash::new(key, case)).collect();
            hashes.resize(shown.min(MOST_REPEATS).max(asked), KeyHash::new(first, case));
            hashes.sort_unstable();
            hashes
        });
        Ok(Self { keys, hashes, folded_hashes, shown })
    }

    /// What the request would cost, given the end of a session for the [catalog](Outline::Catalog).
    pub fn estimate(&self, closed: Closed) -> Result<Report, FetchError> {
        let mut ending = closed.into_ending()?;
        let demand = self.outline().demand(&ending.store.catalog)?;
        ending.estimate(demand, 0)
    }

    /// For each key in the order asked, its records in the verified messages.
    pub(super) fn search<H: Host>(
        &self,
        store: &ChosenStore,
        spooled: &Spooled<H>,
        report: Report,
    ) -> Result<Lookup, H::Error> {
        let records = records(&store.catalog)?;
        let form = Form::of(records.schema());
        let search = |key: &String| -> Result<Vec<Record>, H::Error> {
            let range = spooled.slots.range_of_message(records.message_of(key));
            let message = spooled.host.read(range)?;
            let found = records.find(&message, key).map_err(FetchError::Published)?;
            let found = found.into_iter().map(|values| form.record(values));
            Ok(found.collect::<Result<_, _>>().map_err(FetchError::Published)?)
        };
        // A key that is repeated is searched once: the quiet time allows for distinct keys alone.
        let (mut all, mut positions) = (Vec::<Vec<Record>>::new(), BTreeMap::new());
        for (position, key) in self.keys.iter().enumerate() {
            let first = *positions.entry(canonical_key(key, Case::Matters)).or_insert(position);
            all.push(if first == position { search(key)? } else { all[first].clone() });
        }
        let first = all.iter().map(|found| found.first().cloned()).collect();
        Ok(Lookup { records: first, all, has_duplicates: records.rules().several, report })
    }
}

impl Request for KeyRequest {
    type Found = ();

    fn outline(&self) -> Outline {
        Outline::Records { count: self.shown }
    }

    /// Every key has a message, whether the store holds it or not.
    fn locate(&self, store: &ChosenStore) -> Option<((), Needed)> {
        let messages = store.catalog.header().messages();
        let hashes = match records(&store.catalog).ok()?.rules().case {
            Case::Matters => &self.hashes,
            Case::Ignored => &self.folded_hashes,
        };
        let needed = hashes.iter().map(|hash| hash.message(messages).0);
        Some(((), Needed(needed.map(|message| message..message + 1).collect())))
    }

    fn explain(&self, _: &ChosenStore) -> FetchError {
        FetchError::NotRecords
    }
}

opaque_debug!(KeyRequest);
