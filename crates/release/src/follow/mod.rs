//! Following a series of releases.

mod data;
mod download;
mod http;
mod obtain;
mod shard;
mod source;

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use abpir_format::{Mark, Part, Publisher};
use abpir_store::{Condition, Store};
use bytes::Bytes;
use tracing::{error, info, warn};

pub use self::{data::Held, source::Source};
use self::{
    data::{Data, Signed},
    obtain::Obtain,
    source::failed,
};
use crate::{Error, disk, names::LATEST};

/// The newest release, and the one before it for the sake of operators who lag.
const HELD: usize = 2;

/// A store that came damaged is asked for again ever less often, but at least this often.
const LONGEST_PAUSE: Duration = Duration::from_secs(10 * 60);

/// The releases that a server holds, and the source that it gets the next from.
#[derive(Debug)]
pub struct Follower {
    source: Source,
    publisher: Publisher,
    data: Data,
    /// The newest first.
    held: Vec<Held>,
    /// The newest release that was ever taken, even if its store has been lost since.
    newest: Option<Mark>,
    setback: Option<Setback>,
}

/// A store that was downloaded in vain.
#[derive(Debug)]
struct Setback {
    statement: Bytes,
    name: String,
    why: String,
    at: Instant,
    pause: Duration,
}

impl Follower {
    /// Loads and verifies what the folder `data` holds. It does not contact the source. With a
    /// `part`, it holds that shard of each release in place of the whole store.
    pub fn open(
        source: Source,
        publisher: Publisher,
        data: &Path,
        part: Option<Part>,
    ) -> Result<Self, Error> {
        let data = Data::open(data, part)?;
        let statements = data.statements(&publisher)?;
        let newest = statements.first().map(|signed| signed.mark);
        let mut held = Vec::new();
        for signed in statements.into_iter().take(HELD) {
            let (version, digest) = (signed.release.version, signed.digest());
            match data.store(&signed) {
                Ok(store) => {
                    info!(version, %digest, expires = %signed.release.expires, "loaded a release");
                    held.push(Held { signed, store: store.into() });
                }
                Err(error) => error!(version, %error, "cannot load a release"),
            }
        }
        Ok(Self { source, publisher, data, held, newest, setback: None })
    }

    /// The releases to serve, the newest first.
    pub fn held(&self) -> &[Held] {
        &self.held
    }

    /// Asks the source for its latest release, and takes that if it is newer. `serve` gets what is
    /// held then. After an error, all that was held is still good to serve.
    pub fn poll(&mut self, serve: impl FnOnce(&[Held])) -> Result<(), Error> {
        self.held.retain(|held| held.store.condition() != Condition::Overwritten);
        let wanted = self.latest()?;
        if self.is_known(&wanted)? {
            return Ok(());
        }
        let store = self.obtain(&wanted)?;
        self.data.commit(&wanted)?;

        let (version, digest, expires) =
            (wanted.mark.rank.version, wanted.digest(), wanted.release.expires);
        self.newest = Some(wanted.mark);
        self.held.retain(|held| held.signed.digest() != digest);
        self.held.insert(0, Held { signed: wanted, store });
        self.held.truncate(HELD);
        serve(&self.held);
        info!(version, %digest, %expires, "serving a release");
        if let Err(error) = self.data.tidy(&self.held) {
            warn!(%error, "cannot remove an old release");
        }
        Ok(())
    }

    /// The source's statement, if it counts. No size is believed before this.
    fn latest(&self) -> Result<Signed, Error> {
        let statement =
            self.source.open(LATEST, 0, None).and_then(|(bytes, _)| disk::read_statement(bytes));
        let signed = Signed::verify(statement.map_err(failed(LATEST))?, &self.publisher)?;
        signed.release.check_fresh(signed.mark, self.newest, SystemTime::now().into())?;
        Ok(signed)
    }

    /// Whether that release is held already, with an expiry that is no earlier.
    fn is_known(&self, wanted: &Signed) -> Result<bool, Error> {
        match self
            .held
            .first()
            .map(|held| &held.signed)
            .filter(|own| own.mark.rank == wanted.mark.rank)
        {
            Some(own) if own.digest() != wanted.digest() => {
                Err(Error::TwoStores(own.mark.rank.version))
            }
            Some(own) => Ok(own.release.expires >= wanted.release.expires),
            None => Ok(false),
        }
    }

    /// A source that is damaged for good must not cost a whole store at every poll.
    fn obtain(&mut self, wanted: &Signed) -> Result<Arc<Store>, Error> {
        self.setback.take_if(|setback| setback.statement != wanted.statement);
        if let Some(Setback { name, why, .. }) =
            self.setback.as_ref().filter(|s| s.at.elapsed() < s.pause)
        {
            return Err(Error::Damaged { name: name.clone(), why: why.clone() });
        }
        let started = Instant::now();
        let store =
            Obtain { source: &self.source, data: &self.data, held: &self.held, wanted }.run();
        if let Err(Error::Damaged { name, why }) = &store {
            let before = self.setback.as_ref().map_or(started.elapsed(), |setback| setback.pause);
            let (statement, name, why) = (wanted.statement.clone(), name.clone(), why.clone());
            let pause = LONGEST_PAUSE.min(2 * before);
            self.setback = Some(Setback { statement, name, why, at: Instant::now(), pause });
        }
        store
    }
}
