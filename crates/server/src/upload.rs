//! A query on its way in, which must keep to a least rate.

use std::time::Duration;

use abpir_planner::Unfit;
use abpir_proto::{CHUNK_BYTES, v1::QueryChunk};
use abpir_scheme::Query;
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Status, Streaming};

use crate::{call::Call, refusal::Refusal};

/// A query must arrive at so many bytes a second on average, after a grace of one client timeout.
const SLOWEST_UPLOAD: u64 = 4 << 10;

pub(crate) struct Upload<'a> {
    call: &'a Call,
    input: Streaming<QueryChunk>,
    started: Instant,
    /// The bytes of the secret part in whole chunks so far.
    received: u64,
}

impl<'a> Upload<'a> {
    pub(crate) fn new(call: &'a Call, input: Streaming<QueryChunk>) -> Self {
        Self { call, input, started: Instant::now(), received: 0 }
    }

    /// Joins the secret part, from `first` to the end of the stream, if it has at most `max_bytes`.
    pub(crate) async fn read_query(
        &mut self,
        first: QueryChunk,
        max_bytes: u64,
    ) -> Result<Query, Refusal> {
        let mut query = Query(Vec::new());
        let mut chunk = Some(first);
        while let Some(QueryChunk { header, data }) = chunk {
            self.received += data.len() as u64;
            if header.is_some() || self.received > max_bytes {
                return Err(Unfit::Malformed("the query is longer than its shape says").into());
            }
            query.0.extend_from_slice(&data);
            self.call.state.metrics.query_bytes.inc_by(data.len() as u64);
            chunk = self.next_chunk().await?;
        }
        Ok(query)
    }

    /// `None` at the end of the stream.
    pub(crate) async fn next_chunk(&mut self) -> Result<Option<QueryChunk>, Refusal> {
        // A flood of empty chunks is always ready, and a ready future neither yields nor times out.
        tokio::task::consume_budget().await;
        let call = self.call;
        let sent_before = call.peer.bytes_sent();
        // On a slow link one chunk takes longer than the timeout, so its first part counts too.
        let mut partial = 0;
        loop {
            let deadline = self.deadline_after(self.received + partial);
            if Instant::now() > deadline {
                return Err(Refusal::Slow);
            }
            let receive = async { Ok(timeout_at(deadline, self.input.message()).await) };
            if let Ok(received) = call.with_heartbeats(receive).await? {
                return received.map_err(broken_upload);
            }
            let arrived = (call.peer.bytes_sent() - sent_before).min(CHUNK_BYTES as u64);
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
}

fn broken_upload(status: Status) -> Refusal {
    match status.code() {
        Code::OutOfRange | Code::Internal => {
            Unfit::Malformed("a chunk is over 1 MiB or garbled").into()
        }
        _ => Refusal::Gone,
    }
}
