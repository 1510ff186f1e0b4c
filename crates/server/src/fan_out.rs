//! A client's calls at a front.

use std::sync::Arc;

use abpir_kernel::Buffer;
use abpir_planner::{Footprint, Stripe, Unfit};
use abpir_scheme::Split;
use bytes::Bytes;
use futures_util::future::join_all;
use tokio::time::Instant;

use crate::{
    call::Call,
    front::{Ask, Front, Reading},
    refusal::Refusal,
    upload::Upload,
};

/// One shard's share in an answer, and the measure of that.
struct Share {
    reading: Reading,
    footprint: Footprint,
}

impl Front {
    /// Every shard is asked, whatever it holds and whatever the query takes (SECURITY.md, rule 14).
    pub(crate) async fn answer(
        self: Arc<Self>,
        call: Call,
        mut upload: Upload,
    ) -> Result<(), Refusal> {
        let (started, header) = (Instant::now(), upload.header().await?);
        let store = self.store(&header.digest)?;
        let (admitted, messages) = (call.admit(&header, &store.header)?, store.header.messages());
        let measure =
            |own| Ok(admitted.for_shard(messages, own, &call.state.config.limits)?.footprint);
        let whole = 0..messages;
        measure(&whole)?;
        let footprints: Vec<_> = store
            .pieces
            .iter()
            .map(|piece| measure(&piece.messages))
            .collect::<Result<_, Unfit>>()?;

        let query = upload.read_query(admitted.footprint.query_bytes).await?;
        let (shape, pieces) = (admitted.shape.clone(), store.pieces.clone());
        let cut_up = move || {
            let split = Split::new(&shape, messages, query)?;
            let queries =
                Vec::from_iter(pieces.into_iter().map(|piece| split.query_for(piece.messages)));
            Ok::<_, Unfit>((Arc::new(split), queries))
        };
        let (split, queries) = call.compute(cut_up).await??;

        let (turn, mut shares) = (self.next_turn(), Vec::new());
        for ((piece, query), footprint) in store.pieces.into_iter().zip(queries).zip(footprints) {
            let reading =
                Reading::new(self.clone(), piece, Ask::Answer(header.clone(), query), turn);
            shares.push(Share { reading, footprint });
        }
        let first = admitted.first_stripe;
        let calls = join_all(shares.iter_mut().map(|share| share.reading.start(first)));
        call.with_heartbeats(async { Ok(calls.await) }).await?;

        for (number, stripe) in (first..).zip(admitted.stripes.starting_at(first)) {
            let mut rows =
                call.with_heartbeats(gather(&split, &mut shares, number, stripe)).await?;
            if split.needs_coding() {
                let split = split.clone();
                rows = call.compute(move || split.finish(stripe, rows)).await?;
            }
            call.send(Bytes::from_owner(rows), &call.state.metrics.answer_bytes).await?;
        }
        shares.into_iter().for_each(|share| share.reading.finish());
        call.state.metrics.answered(started.elapsed());
        Ok(())
    }

    /// Passes on the catalog of one shard, since each has all of it.
    pub(crate) async fn send_catalog(
        self: &Arc<Self>,
        call: &Call,
        digest: &[u8],
    ) -> Result<(), Refusal> {
        let (mut store, turn) = (self.store(digest)?, self.next_turn());
        let piece = store.pieces.swap_remove(turn % store.pieces.len());
        let (mut reading, len) =
            (Reading::new(self.clone(), piece, Ask::Catalog, turn), store.header.catalog_len());
        let mut offset = 0;
        while offset < len {
            let bytes =
                call.with_heartbeats(reading.read(offset, 0..(len - offset) as usize)).await?;
            offset += bytes.len() as u64;
            call.send(bytes, &call.state.metrics.catalog_bytes).await?;
        }
        reading.finish();
        Ok(())
    }
}

/// The shards all work at once. They are read one by one, and each chunk is added as it comes.
async fn gather(
    split: &Split,
    shares: &mut [Share],
    number: u64,
    stripe: Stripe,
) -> Result<Buffer, Refusal> {
    let mut gathered = split.start(stripe);
    for Share { reading, footprint } in shares {
        let mut rest = 0..footprint.stripe_bytes(stripe.block_size);
        while !rest.is_empty() {
            let bytes = reading.read(number, rest.clone()).await?;
            split.gather(stripe, &reading.piece.messages, (rest.start, &bytes), &mut gathered);
            rest.start += bytes.len();
        }
    }
    Ok(gathered)
}
