//! One server's answer to one query, stripe by stripe, resumed whenever its stream breaks.

use std::{
    task::{Poll, ready},
    time::Duration,
};

use abpir_format::Header;
use abpir_planner::Batch;
use abpir_proto::v1::QueryHeader;
use abpir_scheme::Query;
use bytes::Bytes;

use super::{
    download::Download,
    event::{Action, PeerId, Time, Upload},
    outbox::Outbox,
    peer::State,
    peers::Peers,
};
use crate::{problem::PeerError, report::Traffic};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// It holds one query and one server, so a retry cannot send either anywhere else (rule 4).
pub(super) struct AnswerStream {
    pub(super) peer: PeerId,
    query: Bytes,
    next_stripe: u64,
    /// The last stripe counts only once the stream has ended after it.
    last_stripe: Option<Bytes>,
    retry: Option<Retry>,
}

/// The attempts to get one stripe: ever less often, for one idle timeout.
struct Retry {
    give_up_at: Time,
    pause: Duration,
    /// Set during a pause.
    reconnect_at: Option<Time>,
}

/// The public part of the queries of one batch.
pub(super) struct Question {
    pub(super) store: Header,
    pub(super) batch: Batch,
}

impl AnswerStream {
    pub(super) fn new(peer: PeerId, Query(query): Query) -> Self {
        Self { peer, query: query.into(), next_stripe: 0, last_stripe: None, retry: None }
    }

    pub(super) fn is_complete(&self, question: &Question) -> bool {
        self.next_stripe == question.batch.stripes.count()
    }

    /// The next stripe. After an error the server is of no more use.
    pub(super) fn next(
        &mut self,
        question: &Question,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Poll<Result<Bytes, PeerError>> {
        let (peer, settings) = (&mut peers.all[self.peer], &peers.settings);
        match &mut peer.state {
            State::Connecting { .. } => Poll::Pending,
            State::Out(error) => Poll::Ready(Err(error.clone())),
            State::Broken(error) => {
                ready!(self.pause(error, settings.idle_timeout, outbox))?;
                peer.reconnect(settings, outbox);
                Poll::Pending
            }
            State::Open(offer, call @ None) => {
                offer.age(&question.store).ok_or_else(|| offer.other_store())?;
                // It may have come late, or be another process than the one that was planned for.
                let Batch { footprint, stripes, .. } = &question.batch;
                offer.limits.admit(footprint, stripes).map_err(PeerError::Limits)?;
                traffic.upload += self.query.len() as u64;
                *call = Some(self.call(question, settings.idle_timeout, outbox));
                Poll::Pending
            }
            State::Open(_, Some(download)) => {
                let stripe = ready!(self.read(&question.batch, download, outbox))?;
                traffic.download += stripe.len() as u64;
                (self.next_stripe, self.retry) = (self.next_stripe + 1, None);
                if self.is_complete(question) {
                    peer.end_call(outbox);
                }
                Poll::Ready(Ok(stripe))
            }
        }
    }

    /// Waits until it is time to connect again, unless that is of no use.
    fn pause(
        &mut self,
        error: &PeerError,
        idle_timeout: Duration,
        outbox: &mut Outbox,
    ) -> Poll<Result<(), PeerError>> {
        let now = outbox.now;
        let first =
            Retry { give_up_at: now + idle_timeout, pause: FIRST_PAUSE, reconnect_at: None };
        let retry = self.retry.get_or_insert(first);
        if retry.reconnect_at.is_none() && (!error.is_transient() || now >= retry.give_up_at) {
            return Poll::Ready(Err(error.clone()));
        }
        if !outbox.has_reached(*retry.reconnect_at.get_or_insert(now + retry.pause)) {
            return Poll::Pending;
        }
        (retry.reconnect_at, retry.pause) = (None, LONGEST_PAUSE.min(2 * retry.pause));
        Poll::Ready(Ok(()))
    }

    /// Sends the query, for the stripes that are still missing.
    fn call(
        &mut self,
        question: &Question,
        idle_timeout: Duration,
        outbox: &mut Outbox,
    ) -> Download {
        let Batch { shape, footprint, stripes, .. } = &question.batch;
        let header = QueryHeader {
            digest: question.store.digest().as_bytes().to_vec().into(),
            block_size: stripes.block_size() as u32,
            first_stripe: self.next_stripe,
            shape: Some(shape.into()),
        };
        outbox.push(Action::Answer(self.peer, Upload { header, query: self.query.clone() }));
        self.last_stripe = None;

        // One more idle timeout for each 256 MiB to add up in a stripe, and each 256 KiB of query.
        let work = footprint.work_bytes(stripes) / stripes.count();
        let extra_timeouts = ((work >> 28) + (footprint.query_bytes >> 18)).min(1 << 16);
        Download::new(self.peer, outbox.now, idle_timeout, extra_timeouts as u32)
    }

    fn read(
        &mut self,
        batch: &Batch,
        download: &mut Download,
        outbox: &mut Outbox,
    ) -> Poll<Result<Bytes, PeerError>> {
        let len = batch.footprint.stripe_bytes(batch.stripes.get(self.next_stripe).block_size);
        let stripe = match self.last_stripe.take() {
            Some(stripe) => stripe,
            None => ready!(download.read(len, outbox))?,
        };
        if self.next_stripe + 1 == batch.stripes.count() && download.end(outbox)?.is_pending() {
            self.last_stripe = Some(stripe);
            return Poll::Pending;
        }
        Poll::Ready(Ok(stripe))
    }
}
