//! The life of one `Answer` call: read the query, check it, and send the answer as it is taken.

use abpir_planner::{Shape, Unfit};
use abpir_proto::v1::QueryChunk;
use abpir_scheme::{Answerer, Query, answerer};
use tokio::time::Instant;

use crate::{call::Call, pipeline::Pipeline, query::Admitted, refusal::Refusal, upload::Upload};

pub(crate) async fn answer(call: Call, mut upload: Upload) -> Result<(), Refusal> {
    let started = Instant::now();
    let state = &call.state;

    // The public part is checked against the limits before any more is read.
    let first_chunk = upload.next_chunk().await?;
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
