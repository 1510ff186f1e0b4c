//! A query on its way in, which must keep to a least rate.

use std::{convert::Infallible, mem, time::Duration};

use abpir_planner::Unfit;
use abpir_proto::{
    CHUNK_BYTES,
    v1::{QueryChunk, QueryHeader, WholeQuery},
};
use abpir_scheme::Query;
use bytes::Bytes;
use futures_util::{
    Stream, StreamExt,
    stream::{self, BoxStream},
};
use tokio::{
    sync::oneshot,
    time::{Instant, timeout_at},
};
use tonic::{Code, Status, Streaming};

use crate::{call::Call, refusal::Refusal};

/// A query must arrive at so many bytes a second on average, after a grace of one client timeout.
const SLOWEST_UPLOAD: u64 = 4 << 10;

pub(crate) struct Upload {
    call: Call,
    input: BoxStream<'static, Result<QueryChunk, Status>>,
    started: Instant,
    /// What came in one chunk with the header.
    first_data: Bytes,
    /// The bytes of the secret part in whole chunks so far.
    received: u64,
    /// The most data that one chunk may hold.
    largest_chunk: u64,
    /// Dropped when no more is read.
    _reading: Option<oneshot::Sender<Infallible>>,
}

impl Upload {
    pub(crate) fn in_chunks(
        call: Call,
        input: impl Stream<Item = Result<QueryChunk, Status>> + Send + 'static,
    ) -> Self {
        let (started, largest_chunk) = (Instant::now(), CHUNK_BYTES as u64);
        Self {
            call,
            input: input.boxed(),
            started,
            first_data: Bytes::new(),
            received: 0,
            largest_chunk,
            _reading: None,
        }
    }

    pub(crate) fn whole(
        call: Call,
        mut input: Streaming<WholeQuery>,
        reading: oneshot::Sender<Infallible>,
    ) -> Self {
        let only_chunk = stream::once(async move {
            let query = input.message().await?;
            query.and_then(WholeQuery::into_chunk).ok_or_else(|| Status::internal("garbled"))
        });
        let largest_chunk = call.state.config.limits.query_bytes;
        Self { largest_chunk, _reading: Some(reading), ..Self::in_chunks(call, only_chunk) }
    }

    /// The public part, which comes first.
    pub(crate) async fn header(&mut self) -> Result<QueryHeader, Refusal> {
        let Some(QueryChunk { header: Some(header), data }) = self.next_chunk().await? else {
            return Err(Unfit::Malformed("the first chunk has no header").into());
        };
        self.first_data = data;
        Ok(header)
    }

    /// Joins the secret part that follows, if it has at most `max_bytes`.
    pub(crate) async fn read_query(mut self, max_bytes: u64) -> Result<Query, Refusal> {
        let mut query = Query(Vec::new());
        let mut chunk = Some(QueryChunk { header: None, data: mem::take(&mut self.first_data) });
        while let Some(QueryChunk { header, data }) = chunk {
            self.received += data.len() as u64;
            if header.is_some() || self.received > max_bytes {
                return Err(Unfit::Malformed("the query is longer than its shape says").into());
            }
            self.call.state.metrics.query_bytes.inc_by(data.len() as u64);
            match query.0.is_empty() {
                // A whole query keeps the buffer that it came in.
                true => query.0 = data.into(),
                false => query.0.extend_from_slice(&data),
            }
            chunk = self.next_chunk().await?;
        }
        Ok(query)
    }

    /// `None` at the end of the stream.
    async fn next_chunk(&mut self) -> Result<Option<QueryChunk>, Refusal> {
        // A flood of empty chunks is always ready, and a ready future neither yields nor times out.
        tokio::task::consume_budget().await;
        let call = &self.call;
        let sent_before = call.peer.bytes_sent();
        // On a slow link one chunk takes longer than the timeout, so its first part counts too.
        let mut partial = 0;
        loop {
            let deadline = self.deadline_after(self.received + partial);
            if Instant::now() > deadline {
                return Err(Refusal::Slow);
            }
            let receive = async { Ok(timeout_at(deadline, self.input.next()).await) };
            if let Ok(received) = call.with_heartbeats(receive).await? {
                return received.transpose().map_err(|status| self.explain(&status));
            }
            let arrived = (call.peer.bytes_sent() - sent_before).min(self.largest_chunk);
            if arrived < partial + SLOWEST_UPLOAD {
                return Err(Refusal::Slow);
            }
            partial = arrived;
        }
    }

    /// More is due one client timeout from now, or sooner if the upload is behind.
    fn deadline_after(&self, bytes: u64) -> Instant {
        let at_slowest_rate = self.started + Duration::from_secs(bytes / SLOWEST_UPLOAD);
        at_slowest_rate.min(Instant::now()) + self.call.state.config.client_timeout
    }

    fn explain(&self, status: &Status) -> Refusal {
        let fault = match self.largest_chunk == CHUNK_BYTES as u64 {
            true => "a chunk is over 1 MiB or garbled",
            false => "it is over the server's limit or garbled",
        };
        match status.code() {
            Code::OutOfRange | Code::Internal => Unfit::Malformed(fault).into(),
            _ => Refusal::Gone,
        }
    }
}
