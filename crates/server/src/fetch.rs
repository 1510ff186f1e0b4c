//! The life of one `Answer` call: read the query, check it, and send the answer as it is taken.

use std::{pin::pin, sync::Arc, time::Duration};

use abpir_planner::Unfit;
use abpir_proto::v1::{Chunk, QueryChunk};
use abpir_scheme::{Query, answerer};
use futures_util::StreamExt;
use tokio::{
    sync::{OwnedSemaphorePermit, mpsc},
    time::{Instant, timeout, timeout_at},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status, Streaming};

use crate::{
    Admitted, Refusal,
    connection::Peer,
    pipeline::{self, Pipeline},
    service::{Chunks, chunks},
    state::State,
};

/// While a client waits, it gets an empty chunk this often. That keeps its idle timeout, and any
/// proxy's, from ending a long pass over a large store.
const HEARTBEAT: Duration = Duration::from_millis(500);

/// A query must arrive at so many bytes a second on average, after a grace of one client timeout.
const SLOWEST_UPLOAD: u64 = 16 << 10;

pub(crate) fn start(
    state: Arc<State>,
    peer: Peer,
    input: Streaming<QueryChunk>,
    permit: OwnedSemaphorePermit,
) -> Chunks {
    let (output, chunks) = mpsc::channel(1);
    tokio::spawn(async move {
        let (fetch, started) = (Fetch { state, peer, output }, Instant::now());
        let metrics = &fetch.state.metrics;
        metrics.active_fetches.inc();
        match fetch.run(input).await {
            Ok(()) => metrics.answered(started.elapsed()),
            Err(refusal) => {
                let status = metrics.refuse(refusal);
                if let Ok(room) = fetch.room().await {
                    room.send(Err(status));
                }
            }
        }
        metrics.active_fetches.dec();
        drop(permit);
    });
    ReceiverStream::new(chunks).boxed()
}

struct Fetch {
    state: Arc<State>,
    peer: Peer,
    output: mpsc::Sender<Result<Chunk, Status>>,
}

impl Fetch {
    async fn run(&self, mut input: Streaming<QueryChunk>) -> Result<(), Refusal> {
        let config = &self.state.config;
        let started = Instant::now();
        let mut chunk = self.receive(&mut input, started + config.client_timeout).await?;
        let header = chunk.as_mut().and_then(|first| first.header.take());
        let header = header.ok_or(Unfit::Malformed("the first chunk has no header"))?;
        let store = self.state.store(&header.digest)?;
        let (messages, message_size) = (store.header().messages(), store.header().message_size());
        let admitted = Admitted::new(&header, messages, message_size, &config.limits)?;

        let mut query = Query(Vec::new());
        while let Some(QueryChunk { header, data }) = chunk {
            let len = (query.0.len() + data.len()) as u64;
            if header.is_some() || len > admitted.footprint.query_bytes {
                return Err(Unfit::Malformed("the query is longer than its shape says").into());
            }
            query.0.extend_from_slice(&data);
            self.state.metrics.query_bytes.inc_by(data.len() as u64);
            let earned = Duration::from_secs(len / SLOWEST_UPLOAD);
            let deadline = (started + earned).min(Instant::now()) + config.client_timeout;
            chunk = self.receive(&mut input, deadline).await?;
        }
        if let Some(observer) = &config.observer {
            (observer.0)(&admitted.shape, &query);
        }

        let shape = admitted.shape.clone();
        let check = pipeline::compute(self.state.threads.clone(), move || {
            answerer(&shape, messages, query)
        });
        let answerer = self.wait_for(check).await???;
        let mut stripes = Pipeline::new(&self.state, store, answerer, &admitted);
        while let Some(stripe) = self.wait_for(stripes.next()).await?? {
            for chunk in chunks(stripe) {
                let len = chunk.data.len() as u64;
                self.room().await?.send(Ok(chunk));
                self.state.metrics.answer_bytes.inc_by(len);
            }
        }
        // The fetch keeps its place until the last chunk is taken, since that holds memory.
        self.room().await.map(drop)
    }

    async fn receive(
        &self,
        input: &mut Streaming<QueryChunk>,
        deadline: Instant,
    ) -> Result<Option<QueryChunk>, Refusal> {
        // A stream of empty chunks is always ready, and a ready future never times out.
        if Instant::now() > deadline {
            return Err(Refusal::Slow);
        }
        let chunk = self.wait_for(timeout_at(deadline, input.message())).await?;
        chunk.map_err(|_| Refusal::Slow)?.map_err(|status| match status.code() {
            Code::OutOfRange | Code::Internal => {
                Unfit::Malformed("a chunk is over 1 MiB or garbled").into()
            }
            _ => Refusal::Gone,
        })
    }

    /// Awaits `work` with heartbeats, and gives it up if the client leaves.
    async fn wait_for<T>(&self, work: impl Future<Output = T>) -> Result<T, Refusal> {
        let mut work = pin!(work);
        loop {
            self.peer.touch();
            tokio::select! {
                done = &mut work => return Ok(done),
                () = self.output.closed() => return Err(Refusal::Gone),
                () = tokio::time::sleep(HEARTBEAT) => drop(self.output.try_send(Ok(Chunk::default()))),
            }
        }
    }

    /// Waits until the client has taken the last chunk. One that does not loses its connection,
    /// which is the only way to free what is buffered for it.
    async fn room(&self) -> Result<mpsc::Permit<'_, Result<Chunk, Status>>, Refusal> {
        self.peer.touch();
        let Ok(room) = timeout(self.state.config.client_timeout, self.output.reserve()).await
        else {
            self.peer.close();
            return Err(Refusal::Slow);
        };
        room.map_err(|_| Refusal::Gone)
    }
}
