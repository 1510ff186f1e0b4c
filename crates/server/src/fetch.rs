//! The life of one `Answer` call: read the query, check it, and send the answer as it is taken.

use std::{ops::Range, sync::Arc};

use abpir_scheme::{Answerer, answerer, shard_answerer};
use abpir_store::Store;
use tokio::time::Instant;

use crate::{call::Call, pipeline::Pipeline, query::Admitted, refusal::Refusal, upload::Upload};

pub(crate) async fn answer(call: Call, mut upload: Upload) -> Result<(), Refusal> {
    if let Some(front) = call.state.front.clone() {
        return front.answer(call, upload).await;
    }
    // The public part is checked against the limits before any more is read.
    let (started, header) = (Instant::now(), upload.header().await?);
    let store = call.store(&header.digest)?;
    let admitted = call.admit(&header, store.header())?;

    let query = upload.read_query(admitted.footprint.query_bytes).await?;
    if let Some(observer) = &call.state.config.observer {
        (observer.0)(&admitted.shape, &query);
    }
    let (shape, messages) = (admitted.shape.clone(), store.header().messages());
    let answerer = call.compute(move || answerer(&shape, messages, query)).await??;
    send_stripes(&call, store, answerer, &admitted, started).await
}

/// The same for a shard, whose front takes it to hold the messages `own`.
pub(crate) async fn answer_part(
    call: Call,
    mut upload: Upload,
    own: Range<usize>,
) -> Result<(), Refusal> {
    let (started, header) = (Instant::now(), upload.header().await?);
    let store = Some(call.store(&header.digest)?).filter(|store| store.messages() == own);
    let store = store.ok_or(Refusal::UnknownStore)?;
    let messages = store.header().messages();
    let admitted = call.admit(&header, store.header())?.for_shard(
        messages,
        &own,
        &call.state.config.limits,
    )?;

    let query = upload.read_query(admitted.footprint.query_bytes).await?;
    let shape = admitted.shape.clone();
    let answerer = call.compute(move || shard_answerer(&shape, messages, own, query)).await??;
    send_stripes(&call, store, answerer, &admitted, started).await
}

async fn send_stripes(
    call: &Call,
    store: Arc<Store>,
    answerer: Box<dyn Answerer>,
    admitted: &Admitted,
    started: Instant,
) -> Result<(), Refusal> {
    let mut pipeline = Pipeline::new(&call.state, store, answerer, admitted);
    while let Some(stripe) = call.with_heartbeats(pipeline.next_stripe()).await? {
        call.send(stripe, &call.state.metrics.answer_bytes).await?;
    }
    call.state.metrics.answered(started.elapsed());
    Ok(())
}
