//! The calls of `abpir.shard.Shard`.

use std::ops::Range;

use abpir_proto::{
    MESSAGES_KEY,
    shard::{CatalogRequest, Holding, Holdings, shard_server::Shard},
    v1::{GetInfoRequest, QueryChunk},
};
use abpir_store::Store;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    call::{Call, Chunks},
    fetch,
    peer::Peer,
    service::Service,
    upload::Upload,
};

#[tonic::async_trait]
impl Shard for Service {
    type GetCatalogStream = Chunks;
    type AnswerPartStream = Chunks;

    async fn get_holdings(
        &self,
        request: Request<GetInfoRequest>,
    ) -> Result<Response<Holdings>, Status> {
        let stores = self.state.list_to(&Peer::of(&request))?;
        Ok(Response::new(Holdings {
            stores: stores.iter().filter_map(|store| holding(store)).collect(),
            limits: Some(self.state.config.limits.into()),
            releases: self.state.statements(),
        }))
    }

    async fn get_catalog(
        &self,
        request: Request<CatalogRequest>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.state, Peer::of(&request), |call| async move {
            call.send_catalog(&request.get_ref().digest, request.get_ref().offset).await
        })
    }

    async fn answer_part(
        &self,
        request: Request<Streaming<QueryChunk>>,
    ) -> Result<Response<Chunks>, Status> {
        let own = expected_messages(&request)
            .ok_or_else(|| Status::invalid_argument("the call names no range of messages"))?;
        Call::start(&self.state, Peer::of(&request), |call| {
            fetch::answer_part(call.clone(), Upload::in_chunks(call, request.into_inner()), own)
        })
    }
}

fn holding(store: &Store) -> Option<Holding> {
    let (part, messages) = (store.part()?, store.messages());
    Some(Holding {
        store_header: store.header().to_bytes().into(),
        part: part.index(),
        parts: part.count(),
        first: messages.start as u32,
        end: messages.end as u32,
    })
}

fn expected_messages<T>(request: &Request<T>) -> Option<Range<usize>> {
    let (first, end) = request.metadata().get(MESSAGES_KEY)?.to_str().ok()?.split_once("..")?;
    Some(first.parse().ok()?..end.parse().ok()?)
}
