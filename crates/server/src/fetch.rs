//! The life of one `Answer` call: read the query, check it, and send the answer as it is taken.

use std::time::Duration;

use abpir_planner::{Shape, Unfit};
use abpir_proto::v1::QueryChunk;
use abpir_scheme::{Answerer, Query, answerer};
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Status, Streaming};

use crate::{call::Call, pipeline::Pipeline, query::Admitted, refusal::Refusal};

/// A query must arrive at so many bytes a second on average, after a grace of one client timeout.
const SLOWEST_UPLOAD: u64 = 16 << 10;

pub(crate) async fn answer(call: Call, input: Streaming<QueryChunk>) -> Result<(), Refusal> {
    let started = Instant::now();
    let state = &call.state;
    let mut upload = Upload { call: &call, input, started };

    // The public part is checked against the limits before any more is read.
    let first_chunk = upload.next_chunk(started + state.config.client_timeout).await?;
    let Some(QueryChunk { header: Some(header), data }) = first_chunk else {
        return Err(Unfit::Malformed("the first chunk has no header").into());
    };
    let store = call.store(&header.digest)?;
    let messages = store.header().messages();
    let message_size = store.header().message_size();
    let admitted = Admitted::new(&header, messages, message_size, &state.config.limits)?;

    let first_chunk = QueryChunk { header: None, data };
    let query = upload.read_query(first_chunk, admitted.footprint.query_bytes).await?;
    if let Some(observer) = &state.config.observer {
        (observer.0)(&admitted.shape, &query);
    }
    let answerer = check_query(&call, admitted.shape.clone(), messages, query).await?;

    let mut pipeline = Pipeline::new(state, store, answerer, &admitted);
    while let Some(stripe) = call.with_heartbeats(pipeline.next_stripe()).await? {
        call.send(stripe, &state.metrics.answer_bytes).await?;
    }
    state.metrics.answered(started.elapsed());
    Ok(())
}

/// Checks the secret part. That reads all of it, so it waits for a thread like any other work.
async fn check_query(
    call: &Call,
    shape: Shape,
    messages: usize,
    query: Query,
) -> Result<Box<dyn Answerer>, Refusal> {
    let check = call.state.threads.clone().run(move || answerer(&shape, messages, query));
    let verdict = call.with_heartbeats(check).await?;
    verdict.map_err(Refusal::Query)
}

/// A query on its way in.
struct Upload<'a> {
    call: &'a Call,
    input: Streaming<QueryChunk>,
    started: Instant,
}

impl Upload<'_> {
    /// Joins the secret part, from `first` to the end of the stream, if it has at most `max_bytes`.
    async fn read_query(&mut self, first: QueryChunk, max_bytes: u64) -> Result<Query, Refusal> {
        let mut query = Query(Vec::new());
        let mut chunk = Some(first);
        while let Some(QueryChunk { header, data }) = chunk {
            let received = (query.0.len() + data.len()) as u64;
            if header.is_some() || received > max_bytes {
                return Err(Unfit::Malformed("the query is longer than its shape says").into());
            }
            query.0.extend_from_slice(&data);
            self.call.state.metrics.query_bytes.inc_by(data.len() as u64);
            chunk = self.next_chunk(self.deadline_after(received)).await?;
        }
        Ok(query)
    }

    /// The next chunk is due one client timeout from now, or sooner if the upload is behind.
    fn deadline_after(&self, received: u64) -> Instant {
        let at_slowest_rate = self.started + Duration::from_secs(received / SLOWEST_UPLOAD);
        at_slowest_rate.min(Instant::now()) + self.call.state.config.client_timeout
    }

    /// `None` at the end of the stream.
    async fn next_chunk(&mut self, deadline: Instant) -> Result<Option<QueryChunk>, Refusal> {
        // A flood of empty chunks is always ready, and a ready future neither yields nor times out.
        tokio::task::consume_budget().await;
        if Instant::now() > deadline {
            return Err(Refusal::Slow);
        }
        let receive = async {
            match timeout_at(deadline, self.input.message()).await {
                Ok(received) => received.map_err(broken_upload),
                Err(_elapsed) => Err(Refusal::Slow),
            }
        };
        self.call.with_heartbeats(receive).await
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
