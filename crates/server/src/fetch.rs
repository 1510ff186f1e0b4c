//! The life of one `Answer` call: read the query, check it, and send the answer as it is taken.

use std::time::Duration;

use abpir_planner::Unfit;
use abpir_proto::v1::QueryChunk;
use abpir_scheme::{Query, answerer};
use tokio::time::{Instant, timeout_at};
use tonic::{Code, Streaming};

use crate::{
    Admitted, Refusal,
    call::Call,
    pipeline::{self, Pipeline},
};

/// A query must arrive at so many bytes a second on average, after a grace of one client timeout.
const SLOWEST_UPLOAD: u64 = 16 << 10;

pub(crate) async fn answer(call: Call, mut input: Streaming<QueryChunk>) -> Result<(), Refusal> {
    let (state, started) = (&call.state, Instant::now());
    let config = &state.config;
    let mut chunk = receive(&call, &mut input, started + config.client_timeout).await?;
    let header = chunk.as_mut().and_then(|first| first.header.take());
    let header = header.ok_or(Unfit::Malformed("the first chunk has no header"))?;
    let store = call.store(&header.digest)?;
    let (messages, message_size) = (store.header().messages(), store.header().message_size());
    let admitted = Admitted::new(&header, messages, message_size, &config.limits)?;

    let mut query = Query(Vec::new());
    while let Some(QueryChunk { header, data }) = chunk {
        let len = (query.0.len() + data.len()) as u64;
        if header.is_some() || len > admitted.footprint.query_bytes {
            return Err(Unfit::Malformed("the query is longer than its shape says").into());
        }
        query.0.extend_from_slice(&data);
        state.metrics.query_bytes.inc_by(data.len() as u64);
        let earned = Duration::from_secs(len / SLOWEST_UPLOAD);
        let deadline = (started + earned).min(Instant::now()) + config.client_timeout;
        chunk = receive(&call, &mut input, deadline).await?;
    }
    if let Some(observer) = &config.observer {
        (observer.0)(&admitted.shape, &query);
    }

    let shape = admitted.shape.clone();
    let check = pipeline::compute(state.threads.clone(), move || answerer(&shape, messages, query));
    let answerer = call.wait_for(check).await???;
    let mut stripes = Pipeline::new(state, store, answerer, &admitted);
    while let Some(stripe) = call.wait_for(stripes.next()).await?? {
        call.send(stripe, &state.metrics.answer_bytes).await?;
    }
    state.metrics.answered(started.elapsed());
    Ok(())
}

async fn receive(
    call: &Call,
    input: &mut Streaming<QueryChunk>,
    deadline: Instant,
) -> Result<Option<QueryChunk>, Refusal> {
    // A flood of empty chunks is always ready, and a ready future neither yields nor times out.
    tokio::task::consume_budget().await;
    if Instant::now() > deadline {
        return Err(Refusal::Slow);
    }
    let chunk = call.wait_for(timeout_at(deadline, input.message())).await?;
    chunk.map_err(|_| Refusal::Slow)?.map_err(|status| match status.code() {
        Code::OutOfRange | Code::Internal => {
            Unfit::Malformed("a chunk is over 1 MiB or garbled").into()
        }
        _ => Refusal::Gone,
    })
}
