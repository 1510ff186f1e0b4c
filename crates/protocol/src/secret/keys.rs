//! A request for records.

use std::collections::BTreeMap;

use abpir_format::{KeyHash, canonical_key};

use super::{
    host::{Host, Spooled},
    record::Record,
    request::{Needed, Request},
};
use crate::{
    error::FetchError,
    opaque_debug,
    session::{Outline, outline::records, task::ChosenStore},
};

/// Keys to look up, hashed before any server can time that.
pub struct KeyRequest {
    keys: Vec<String>,
    /// The hash of each distinct key, repeated up to the number that the servers see. They are
    /// sorted, so putting their messages in order takes the same steps for any keys.
    hashes: Vec<KeyHash>,
    shown: usize,
}

/// A larger cover is not filled with repeated hashes, to bound their memory.
const MOST_REPEATS: usize = 1 << 20;

impl KeyRequest {
    /// The request for `keys`, made to look like one for `cover` keys if that is given.
    pub fn new(keys: Vec<String>, cover: Option<usize>) -> Result<Self, FetchError> {
        let distinct: BTreeMap<_, _> =
            keys.iter().map(|key| (canonical_key(key), KeyHash::new(key))).collect();
        let mut hashes: Vec<KeyHash> = distinct.into_values().collect();
        let (asked, &first) = (hashes.len(), hashes.first().ok_or(FetchError::NoKeys)?);
        let shown = cover.unwrap_or(asked);
        if shown < asked {
            return Err(FetchError::CoverTooSmall { cover: shown, asked });
        }
        hashes.resize(shown.min(MOST_REPEATS).max(asked), first);
        hashes.sort_unstable();
        Ok(Self { keys, hashes, shown })
    }

    /// For each key in the order asked, its record in the verified messages.
    pub(super) fn search<H: Host>(
        &self,
        store: &ChosenStore,
        spooled: &Spooled<H>,
    ) -> Result<Vec<Option<Record>>, H::Error> {
        let records = records(&store.catalog)?;
        let search = |key: &String| -> Result<Option<Record>, H::Error> {
            let range = spooled.slots.range_of_message(records.message_of(key));
            let message = spooled.host.read(range)?;
            let values = records.find(&message, key).map_err(FetchError::Published)?;
            let record = values.map(|values| Record::new(records.schema(), values));
            Ok(record.transpose().map_err(FetchError::Published)?)
        };
        self.keys.iter().map(search).collect()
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
        let needed = self.hashes.iter().map(|hash| hash.message(messages).0);
        Some(((), Needed(needed.map(|message| message..message + 1).collect())))
    }

    fn explain(&self, _: &ChosenStore) -> FetchError {
        FetchError::NotRecords
    }
}

opaque_debug!(KeyRequest);
