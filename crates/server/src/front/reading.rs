//! One reply that a front reads from a shard. If the copy fails, another goes on from the same step.

use std::{ops::Range, sync::Arc, time::Duration};

use abpir_proto::{
    CHUNK_BYTES, MESSAGES_KEY,
    shard::CatalogRequest,
    v1::{Chunk, QueryChunk, QueryHeader},
};
use bytes::Bytes;
use futures_util::{FutureExt, stream};
use tokio::time::{Instant, sleep};
use tonic::{Code, Request, Status, Streaming};

use super::{
    Front, Place,
    assembly::Piece,
    links::{Link, cause_of, in_time, is_silence},
};
use crate::refusal::Refusal;

/// How long the copies of a shard are tried for one step, from its first failure.
const PATIENCE: Duration = Duration::from_secs(15);
const PAUSE: Duration = Duration::from_millis(100);

/// What a shard is asked for. A step is the offset of a byte for the first, and a stripe for the second.
pub(crate) enum Ask {
    Catalog,
    Answer(QueryHeader, Bytes),
}

pub(crate) struct Reading {
    front: Arc<Front>,
    pub(crate) piece: Piece,
    ask: Ask,
    turn: usize,
    reply: Option<Reply>,
}

struct Reply {
    link: Link,
    chunks: Streaming<Chunk>,
    unread: Bytes,
}

impl Reading {
    pub(crate) fn new(front: Arc<Front>, piece: Piece, ask: Ask, turn: usize) -> Self {
        Self { front, piece, ask, turn, reply: None }
    }

    /// Makes the call, so that the shard works while others are read. A failure waits for [`read`].
    ///
    /// [`read`]: Self::read
    pub(crate) async fn start(&mut self, step: u64) {
        if let Ok(Some(place)) = self.front.copy_of(&self.piece, self.turn)
            && let Err(status) = self.call(place, step).await
        {
            self.note_failure(place, &status);
        }
    }

    /// The next bytes, which lie at the start of `rest` within `step`: one at least, and no more
    /// than that. Every copy sends the same bytes, so they may come from different ones.
    pub(crate) async fn read(&mut self, step: u64, rest: Range<usize>) -> Result<Bytes, Refusal> {
        let mut first_failure = None;
        loop {
            let current = self.reply.as_ref().map(|reply| Ok(Some(reply.link.place)));
            if let Some(place) =
                current.unwrap_or_else(|| self.front.copy_of(&self.piece, self.turn))?
            {
                match self.read_from(place, step, &rest).await {
                    Ok(bytes) => return Ok(bytes),
                    Err(status) if status.code() == Code::OutOfRange => {
                        return Err(Refusal::OverShardLimit);
                    }
                    Err(status) => self.note_failure(place, &status),
                }
            }
            // The first failure is followed at once by a try of the next copy.
            match first_failure {
                None => first_failure = Some(Instant::now()),
                Some(time) if time.elapsed() > PATIENCE => return Err(Refusal::Shards),
                Some(_) => sleep(PAUSE).await,
            }
        }
    }

    /// Once all has been read, keeps the connection for another call.
    pub(crate) fn finish(self) {
        let (front, Some(mut reply)) = (self.front, self.reply) else { return };
        tokio::spawn(async move {
            if let Ok(None) = in_time(reply.chunks.message()).await {
                front.links.give_back(reply.link);
            }
        });
    }

    async fn read_from(
        &mut self,
        place: Place,
        step: u64,
        rest: &Range<usize>,
    ) -> Result<Bytes, Status> {
        if let Some(reply) = &mut self.reply {
            return reply.read(rest.len()).await;
        }
        let (reply, mut passed) = (self.call(place, step).await?, 0);
        while passed < rest.start {
            passed += reply.read(rest.start - passed).await?.len();
        }
        reply.read(rest.len()).await
    }

    async fn call(&mut self, place: Place, step: u64) -> Result<&mut Reply, Status> {
        let link = self.front.links.take(&self.front.names[place.name], place).await?;
        let mut rpc = link.rpc();
        let response = match &self.ask {
            Ask::Catalog => {
                let digest = self.piece.header.digest().as_bytes().to_vec().into();
                async move { rpc.get_catalog(CatalogRequest { digest, offset: step }).await }
                    .boxed()
            }
            Ask::Answer(header, query) => {
                let header = QueryHeader { first_stripe: step, ..header.clone() };
                let mut request = Request::new(stream::iter(in_chunks(header, query.clone())));
                let messages = format!("{:?}", self.piece.messages);
                request.metadata_mut().insert(MESSAGES_KEY, messages.parse().expect("it is ASCII"));
                async move { rpc.answer_part(request).await }.boxed()
            }
        };
        let chunks = in_time(response).await?.into_inner();
        Ok(self.reply.insert(Reply { link, chunks, unread: Bytes::new() }))
    }

    fn note_failure(&mut self, place: Place, status: &Status) {
        let (part, address) = (self.piece.part, place.address);
        tracing::debug!(%part, %address, cause = cause_of(status), "a copy of a shard has failed");
        // A client can make a copy busy, or make it break off a reply by not reading. Neither may
        // count against that copy for other clients.
        let has_broken_off = self.reply.take().is_some() && !is_silence(status);
        if !has_broken_off && status.code() != Code::ResourceExhausted {
            self.front.links.note_failure(place);
        }
        self.turn = self.turn.wrapping_add(1);
    }
}

impl Reply {
    async fn read(&mut self, most: usize) -> Result<Bytes, Status> {
        // Letting go of the last chunk lets the next one take its memory.
        let mut unread = std::mem::take(&mut self.unread);
        while unread.is_empty() {
            drop(unread);
            let chunk = in_time(self.chunks.message()).await?;
            unread = chunk.ok_or_else(|| Status::data_loss("it sent too few bytes"))?.data;
        }
        let bytes = unread.split_to(most.min(unread.len()));
        self.unread = unread;
        Ok(bytes)
    }
}

fn in_chunks(header: QueryHeader, mut query: Bytes) -> Vec<QueryChunk> {
    let (mut header, mut chunks) = (Some(header), Vec::new());
    while header.is_some() || !query.is_empty() {
        let data = query.split_to(query.len().min(CHUNK_BYTES));
        chunks.push(QueryChunk { header: header.take(), data });
    }
    chunks
}
