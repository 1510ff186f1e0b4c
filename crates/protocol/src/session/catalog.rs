//! Getting the catalog: from the cache, or from any one server, since the digest vouches for it.

use std::{
    collections::VecDeque,
    mem,
    sync::Arc,
    task::{Poll, ready},
    time::Duration,
};

use abpir_format::{Catalog, Header, Mark};
use abpir_proto::{CHUNK_BYTES, v1::GetCatalogRequest};

use super::{
    download::Download,
    event::{Action, Job, JobResult, PeerId, Time},
    outbox::Outbox,
    peer::State,
    peers::Peers,
};
use crate::{error::FetchError, problem::PeerError, report::Traffic};

/// When a fetch has spare servers, one that takes this long with the catalog is joined by the next.
const HEAD_START: Duration = Duration::from_secs(1);

pub(super) struct CatalogSearch {
    header: Header,
    /// `None` while a job reads the cache or parses the catalog.
    race: Option<Race>,
}

/// Downloads from one more server than the fetch can do without, until one copy is right.
struct Race {
    waiting: VecDeque<PeerId>,
    /// In the order in which they started.
    running: Vec<CatalogDownload>,
    next_start: Time,
}

struct CatalogDownload {
    peer: PeerId,
    /// It grows with the bytes that arrive, not with the size that the header claims.
    bytes: Vec<u8>,
    hasher: blake3::Hasher,
}

impl CatalogSearch {
    pub(super) fn start(header: Header, newly_used: Option<Mark>, outbox: &mut Outbox) -> Self {
        outbox.start_job(Job::LoadCatalog(header, newly_used));
        Self { header, race: None }
    }

    pub(super) fn advance(
        &mut self,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Poll<Result<Arc<Catalog>, FetchError>> {
        match outbox.take_job_result() {
            Some(JobResult::Loaded(Some(catalog))) if *catalog.header() == self.header => {
                return Poll::Ready(Ok(catalog));
            }
            Some(JobResult::Loaded(_)) => self.race = Some(Race::new(peers, outbox.now)),
            Some(JobResult::Parsed(parsed)) => {
                return Poll::Ready(parsed.map_err(FetchError::Published));
            }
            _ => {}
        }
        if let Some(race) = &mut self.race {
            let bytes = ready!(race.advance(&self.header, peers, outbox))?;
            peers.check_enough()?;
            traffic.catalog += bytes.len() as u64;
            outbox.start_job(Job::ParseCatalog(self.header, bytes));
            self.race = None;
        }
        Poll::Pending
    }
}

impl Race {
    fn new(peers: &Peers, now: Time) -> Self {
        let usable = peers.by_readiness().into_iter().filter(|&id| !peers.all[id].is_out());
        let waiting = usable.take(peers.settings.spare_servers() + 1).collect();
        Self { waiting, running: Vec::new(), next_start: now }
    }

    fn advance(
        &mut self,
        header: &Header,
        peers: &mut Peers,
        outbox: &mut Outbox,
    ) -> Poll<Result<Vec<u8>, FetchError>> {
        let mut position = 0;
        while position < self.running.len() || self.start_next(outbox) {
            let download = &mut self.running[position];
            match download.advance(header, peers, outbox) {
                Poll::Pending => position += 1,
                Poll::Ready(Ok(bytes)) => {
                    self.stop(position, peers, outbox);
                    return Poll::Ready(Ok(bytes));
                }
                Poll::Ready(Err(error)) => {
                    peers.all[download.peer].exclude(error, outbox);
                    self.running.remove(position);
                    self.next_start = outbox.now;
                }
            }
        }
        if self.running.is_empty() { Poll::Ready(Err(peers.failure())) } else { Poll::Pending }
    }

    /// Lets the next server join if its time has come, and says whether one did.
    fn start_next(&mut self, outbox: &mut Outbox) -> bool {
        let Some(peer) = self.waiting.pop_front_if(|_| outbox.has_reached(self.next_start)) else {
            return false;
        };
        let hasher = blake3::Hasher::new();
        self.running.push(CatalogDownload { peer, bytes: Vec::new(), hasher });
        self.next_start = outbox.now + HEAD_START;
        true
    }

    /// Ends all calls. Those that the `winner` overtook have been waited for.
    fn stop(&self, winner: usize, peers: &mut Peers, outbox: &mut Outbox) {
        for (position, download) in self.running.iter().enumerate() {
            let peer = &mut peers.all[download.peer];
            peer.is_late |= position < winner;
            peer.end_call(outbox);
        }
    }
}

impl CatalogDownload {
    fn advance(
        &mut self,
        header: &Header,
        peers: &mut Peers,
        outbox: &mut Outbox,
    ) -> Poll<Result<Vec<u8>, PeerError>> {
        let download = match &mut peers.all[self.peer].state {
            State::Connecting { .. } => return Poll::Pending,
            State::Broken(error) | State::Out(error) => return Poll::Ready(Err(error.clone())),
            State::Open(_, download) => download.get_or_insert_with(|| {
                let digest = header.digest().as_bytes().to_vec().into();
                outbox.push(Action::GetCatalog(self.peer, GetCatalogRequest { digest }));
                Download::new(self.peer, outbox.now, peers.settings.idle_timeout, 0)
            }),
        };
        let len = header.catalog_len() as usize;
        while self.bytes.len() < len {
            let piece = ready!(download.read(CHUNK_BYTES.min(len - self.bytes.len()), outbox))?;
            self.hasher.update(&piece);
            self.bytes.extend_from_slice(&piece);
        }
        ready!(download.end(outbox))?;
        Poll::Ready(match self.hasher.finalize() == header.catalog_hash() {
            true => Ok(mem::take(&mut self.bytes)),
            false => Err(PeerError::Protocol("its catalog does not match the digest")),
        })
    }
}
