//! A call that streams its reply: it holds a permit, and its client must keep up.

use std::{
    pin::pin,
    sync::{Arc, OnceLock},
    time::Duration,
};

use abpir_proto::{
    CHUNK_BYTES,
    v1::{Chunk, QueryHeader},
};
use abpir_store::{Condition, Header, Store};
use bytes::Bytes;
use futures_util::{StreamExt, stream::BoxStream};
use prometheus_client::metrics::counter::Counter;
use tokio::{sync::mpsc, time::timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use crate::{
    peer::{PROGRESS_BYTES, Peer},
    query::Admitted,
    refusal::Refusal,
    state::State,
};

/// While a client waits, it gets an empty chunk this often. That keeps its idle timeout, and any
/// proxy's, from ending a long pass over a large store.
const HEARTBEAT: Duration = Duration::from_millis(500);

/// The timeouts that a chunk takes at the slowest rate that is served. Bytes that move on the same
/// connection for other calls, or for pings, keep a call alive no longer.
const TIMEOUTS_PER_CHUNK: u64 = CHUNK_BYTES as u64 / PROGRESS_BYTES;

pub(crate) type Chunks = BoxStream<'static, Result<Chunk, Status>>;

#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) state: Arc<State>,
    pub(crate) peer: Peer,
    output: mpsc::Sender<Result<Chunk, Status>>,
    used_store: Arc<OnceLock<Arc<Store>>>,
}

impl Call {
    /// Starts `reply` as a task, or refuses at once if no permit is free.
    pub(crate) fn start<F>(
        state: &Arc<State>,
        peer: Peer,
        reply: impl FnOnce(Self) -> F,
    ) -> Result<Response<Chunks>, Status>
    where
        F: Future<Output = Result<(), Refusal>> + Send + 'static,
    {
        if peer.is_dismissed() {
            return Err(state.metrics.refuse(Refusal::Draining));
        }
        let Some(place) = state.calls_by_address.take(peer.address()) else {
            return Err(state.metrics.refuse(Refusal::BusyAddress));
        };
        let Ok(permit) = state.call_permits.clone().try_acquire_owned() else {
            return Err(state.metrics.refuse(Refusal::Busy));
        };
        let (output, chunks) = mpsc::channel(1);
        let call = Self { state: state.clone(), peer, output, used_store: Arc::default() };
        let reply = reply(call.clone());
        state.metrics.active_fetches.inc();
        tokio::spawn(async move {
            let outcome = reply.await;
            call.finish(outcome).await;
            drop((place, permit));
            call.state.metrics.active_fetches.dec();
        });
        Ok(Response::new(ReceiverStream::new(chunks).boxed()))
    }

    /// Waits until the last chunk is taken, since that holds memory, and sends the refusal if any.
    async fn finish(&self, outcome: Result<(), Refusal>) {
        let status = outcome.err().map(|refusal| self.state.metrics.refuse(refusal));
        let room = self.room_for_chunk().await;
        if let (Ok(room), Some(status)) = (room, status) {
            room.send(Err(status));
        }
        if let Some(store) = self.used_store.get() {
            self.peer.keep_used_store(store.clone());
        }
    }

    /// The store with `digest`, among those served or those that this connection keeps.
    pub(crate) fn store(&self, digest: &[u8]) -> Result<Arc<Store>, Refusal> {
        let stores = self.state.stores()?.into_iter().chain(self.peer.kept_stores());
        stores
            .filter(|store| store.header().digest().as_bytes() == digest)
            .find(|store| store.condition() != Condition::Overwritten)
            .inspect(|store| drop(self.used_store.set(store.clone())))
            .ok_or(Refusal::UnknownStore)
    }

    /// Checks the public part of a query for the store with the header `store`.
    pub(crate) fn admit(&self, query: &QueryHeader, store: &Header) -> Result<Admitted, Refusal> {
        Ok(Admitted::new(query, store.messages(), store.message_size(), &self.state.config.limits)?)
    }

    /// Runs `work` when a thread is free, with heartbeats meanwhile.
    pub(crate) async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Refusal> {
        self.with_heartbeats(self.state.threads.clone().run(work)).await
    }

    /// Sends the catalog of the store with `digest`, from `offset` on.
    pub(crate) async fn send_catalog(&self, digest: &[u8], offset: u64) -> Result<(), Refusal> {
        let mut catalog = Bytes::from_owner(CatalogOf(self.store(digest)?));
        let rest = catalog.split_off(offset.min(catalog.len() as u64) as usize);
        self.send(rest, &self.state.metrics.catalog_bytes).await
    }

    /// Sends `bytes` in chunks, each when the one before has been taken. Tonic copies each, which is
    /// wanted: otherwise a chunk that a client never takes would pin a whole stripe.
    pub(crate) async fn send(&self, mut bytes: Bytes, sent: &Counter) -> Result<(), Refusal> {
        while !bytes.is_empty() {
            let room = self.room_for_chunk().await?;
            let data = bytes.split_to(bytes.len().min(CHUNK_BYTES));
            sent.inc_by(data.len() as u64);
            room.send(Ok(Chunk { data }));
        }
        Ok(())
    }

    /// Awaits `work` with heartbeats, and gives it up if the client leaves.
    pub(crate) async fn with_heartbeats<T>(
        &self,
        work: impl Future<Output = Result<T, Refusal>>,
    ) -> Result<T, Refusal> {
        let mut work = pin!(work);
        loop {
            self.peer.note_progress();
            tokio::select! {
                outcome = &mut work => return outcome,
                () = self.output.closed() => return Err(Refusal::Gone),
                () = tokio::time::sleep(HEARTBEAT) => self.send_heartbeat(),
            }
        }
    }

    /// None is needed while the client has yet to take a chunk.
    fn send_heartbeat(&self) {
        let _ = self.output.try_send(Ok(Chunk::default()));
    }

    /// Waits until the client has taken the last chunk. One that stops taking it loses its
    /// connection, which is the only way to free what is buffered for it.
    async fn room_for_chunk(&self) -> Result<mpsc::Permit<'_, Result<Chunk, Status>>, Refusal> {
        for _ in 0..TIMEOUTS_PER_CHUNK {
            self.peer.note_progress();
            let taken = self.peer.steps_taken();
            match timeout(self.state.config.client_timeout, self.output.reserve()).await {
                Ok(room) => return room.map_err(|_| Refusal::Gone),
                Err(_elapsed) if self.peer.steps_taken() > taken => {}
                Err(_elapsed) => break,
            }
        }
        self.peer.close();
        Err(Refusal::Slow)
    }
}

/// Lends a store's catalog to the chunks that carry it, without a copy.
struct CatalogOf(Arc<Store>);

impl AsRef<[u8]> for CatalogOf {
    fn as_ref(&self) -> &[u8] {
        self.0.catalog().as_bytes()
    }
}
