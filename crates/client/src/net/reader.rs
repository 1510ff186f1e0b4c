//! One server's answer to one query, stripe by stripe, resumed whenever its stream breaks.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use abpir_planner::Batch;
use abpir_proto::{
    CHUNK_BYTES,
    v1::{QueryChunk, QueryHeader},
};
use abpir_scheme::Query;
use bytes::Bytes;
use futures_util::stream;
use tokio::time::{Instant, sleep};

use super::{
    lane::Lane,
    link::{Download, Pace},
};
use crate::{Digest, error::Fault};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// The bytes of queries sent and of whole stripes received, repeats included.
#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) up: AtomicU64,
    pub(crate) down: AtomicU64,
}

/// It holds one query and one server, so a retry cannot send either anywhere else.
pub(crate) struct Reader<'a> {
    lane: &'a mut Lane,
    query: Bytes,
    batch: &'a Batch,
    digest: Digest,
    traffic: &'a Traffic,
    pace: Pace,
    next_stripe: u64,
    download: Option<Download>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(
        lane: &'a mut Lane,
        Query(query): Query,
        batch: &'a Batch,
        digest: Digest,
        idle: Duration,
        traffic: &'a Traffic,
    ) -> Self {
        // One more idle timeout for each 256 MiB to add up in a stripe, and each 256 KiB of query.
        let work = batch.footprint.work_bytes(&batch.stripes) / batch.stripes.count();
        let extra = ((work >> 28) + (batch.footprint.query_bytes >> 18)).min(1 << 16) as u32;
        let pace = Pace { idle, extra };
        Self {
            lane,
            query: query.into(),
            batch,
            digest,
            traffic,
            pace,
            next_stripe: 0,
            download: None,
        }
    }

    /// The next stripe. A broken stream is retried, ever less often, for one idle timeout.
    pub(crate) async fn next(&mut self) -> Result<Bytes, Fault> {
        let (mut pause, mut give_up) = (FIRST_PAUSE, None);
        loop {
            let fault = match self.try_next().await {
                Err(
                    fault @ (Fault::Dropped(_) | Fault::Unreachable(_) | Fault::ConnectTimeout(_)),
                ) => fault,
                other => return other,
            };
            (self.download, self.lane.greeted) = (None, None);
            if Instant::now() >= *give_up.get_or_insert_with(|| Instant::now() + self.pace.idle) {
                return Err(fault);
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    async fn try_next(&mut self) -> Result<Bytes, Fault> {
        let Batch { shape, footprint, stripes, .. } = self.batch;
        let greeted = self.lane.connect().await?;
        let link = &greeted.link;
        let download = match &mut self.download {
            Some(download) => download,
            none => {
                greeted.age(self.digest)?;
                let header = QueryHeader {
                    digest: self.digest.as_bytes().to_vec().into(),
                    block_size: stripes.block_size() as u32,
                    first_stripe: self.next_stripe,
                    shape: Some(shape.into()),
                };
                self.traffic.up.fetch_add(self.query.len() as u64, Relaxed);
                let chunks = stream::iter(chunks(header, self.query.clone()));
                none.insert(
                    link.call(async move |mut rpc| rpc.answer(chunks).await, self.pace).await?,
                )
            }
        };
        let len = footprint.stripe_bytes(stripes.get(self.next_stripe).block_size);
        let stripe = download.read(link, len).await?;
        self.traffic.down.fetch_add(stripe.len() as u64, Relaxed);
        if self.next_stripe + 1 == stripes.count() {
            download.end(link).await?;
        }
        self.next_stripe += 1;
        Ok(stripe)
    }
}

fn chunks(header: QueryHeader, mut query: Bytes) -> impl Iterator<Item = QueryChunk> {
    let mut header = Some(header);
    std::iter::from_fn(move || {
        let data = query.split_to(query.len().min(CHUNK_BYTES));
        (header.is_some() || !data.is_empty()).then(|| QueryChunk { header: header.take(), data })
    })
}
