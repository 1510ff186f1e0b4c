//! The three calls.

use std::sync::Arc;

use abpir_proto::{
    CHUNK_BYTES,
    v1::{Chunk, GetCatalogRequest, GetInfoRequest, Info, QueryChunk, pir_server::Pir},
};
use abpir_store::Store;
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::{Request, Response, Status, Streaming};

use crate::{Refusal, connection::Peer, fetch, state::State};

pub(crate) struct Service(pub(crate) Arc<State>);

pub(crate) type Chunks = BoxStream<'static, Result<Chunk, Status>>;

#[tonic::async_trait]
impl Pir for Service {
    type GetCatalogStream = Chunks;
    type AnswerStream = Chunks;

    async fn get_info(&self, request: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        Peer::of(&request).touch();
        let stores = self.0.stores().map_err(|refusal| self.0.metrics.refuse(refusal))?;
        Ok(Response::new(Info {
            replica_id: self.0.replica_id.clone(),
            store_headers: stores.iter().map(|store| store.header().to_bytes().into()).collect(),
            limits: Some(self.0.config.limits.into()),
        }))
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Chunks>, Status> {
        let (state, peer) = (self.0.clone(), Peer::of(&request));
        let store = state.store(&request.get_ref().digest).map_err(|r| state.metrics.refuse(r))?;
        let chunks = chunks(Bytes::from_owner(CatalogOf(store))).map(move |chunk| {
            peer.touch();
            state.metrics.catalog_bytes.inc_by(chunk.data.len() as u64);
            Ok(chunk)
        });
        Ok(Response::new(stream::iter(chunks).boxed()))
    }

    async fn answer(
        &self,
        request: Request<Streaming<QueryChunk>>,
    ) -> Result<Response<Chunks>, Status> {
        let permit = self.0.fetches.clone().try_acquire_owned();
        let permit = permit.map_err(|_| self.0.metrics.refuse(Refusal::Busy))?;
        let peer = Peer::of(&request);
        Ok(Response::new(fetch::start(self.0.clone(), peer, request.into_inner(), permit)))
    }
}

/// Cuts `bytes` into chunks without copying them.
pub(crate) fn chunks(bytes: Bytes) -> impl Iterator<Item = Chunk> {
    let starts = (0..bytes.len()).step_by(CHUNK_BYTES);
    starts
        .map(move |start| Chunk { data: bytes.slice(start..bytes.len().min(start + CHUNK_BYTES)) })
}

struct CatalogOf(Arc<Store>);

impl AsRef<[u8]> for CatalogOf {
    fn as_ref(&self) -> &[u8] {
        self.0.catalog().as_bytes()
    }
}
