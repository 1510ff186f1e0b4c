//! Which stores count, for a client that trusts a publisher's key (rule 12).

use abpir_format::{Date, Header, Mark, Publisher, Rejection, Release};
use abpir_proto::v1::Info;

use super::peer::Offer;
use crate::problem::PeerError;

/// The most statements that a server may send.
const MOST_STATEMENTS: usize = 16;

/// What a client knows of its publisher's releases.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    /// The key.
    pub publisher: Publisher,
    /// The newest release that the client has used.
    pub used: Option<Mark>,
    /// The date by its own clock.
    pub now: Date,
}

/// A statement that a server has sent, and its mark if it counts.
pub(super) struct Verdict {
    /// `None` if the statement cannot be read.
    store: Option<Header>,
    outcome: Result<Mark, Rejection>,
}

impl Trust {
    /// Fails unless the server of `info` holds some store that counts on its own word.
    pub fn check(&self, info: &Info) -> Result<(), PeerError> {
        let offer = Offer::parse(info, Some(self))?;
        match offer.stores.iter().any(|store| offer.mark_of(store).is_ok()) {
            true => Ok(()),
            false => {
                Err(offer.mark_of(&offer.stores[0]).err().unwrap_or(Rejection::Unsigned).into())
            }
        }
    }

    pub(super) fn judge(&self, info: &Info) -> Result<Vec<Verdict>, PeerError> {
        let is_too_long = info.releases.iter().any(|bytes| bytes.len() > Release::MOST_BYTES);
        if is_too_long || info.releases.len() > MOST_STATEMENTS {
            return Err(PeerError::Protocol("it sent too many statements, or too long a one"));
        }
        let judge = |statement: &[u8]| Verdict {
            store: Release::claimed(statement).ok().map(|release| release.header),
            outcome: Release::verify(statement, &self.publisher).and_then(|(release, mark)| {
                release.check_fresh(mark, self.used, self.now).map(|()| mark)
            }),
        };
        Ok(info.releases.iter().map(|statement| judge(statement)).collect())
    }
}

impl Offer {
    /// The best that this server's statements say of `store`.
    pub(super) fn mark_of(&self, store: &Header) -> Result<Mark, Rejection> {
        let about_it = self.verdicts.iter().filter(|v| v.store.is_none_or(|other| other == *store));
        let best = about_it.max_by_key(|verdict| (verdict.outcome.ok(), verdict.store.is_some()));
        best.map_or(Err(Rejection::Unsigned), |verdict| verdict.outcome)
    }
}
