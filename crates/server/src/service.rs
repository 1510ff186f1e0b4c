//! The three calls.

use std::sync::Arc;

use abpir_proto::v1::{GetCatalogRequest, GetInfoRequest, Info, QueryChunk, pir_server::Pir};
use abpir_store::Store;
use bytes::Bytes;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    call::{Call, Chunks},
    connection::Peer,
    fetch,
    state::State,
};

pub(crate) struct Service(pub(crate) Arc<State>);

#[tonic::async_trait]
impl Pir for Service {
    type GetCatalogStream = Chunks;
    type AnswerStream = Chunks;

    async fn get_info(&self, request: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        let stores = self.0.stores().map_err(|refusal| self.0.metrics.refuse(refusal))?;
        let store_headers = stores.iter().map(|store| store.header().to_bytes().into()).collect();
        Peer::of(&request).offer(stores);
        let limits = Some(self.0.config.limits.into());
        Ok(Response::new(Info { replica_id: self.0.replica_id.clone(), store_headers, limits }))
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.0, Peer::of(&request), |call| async move {
            let catalog = Bytes::from_owner(CatalogOf(call.store(&request.get_ref().digest)?));
            call.send(catalog, &call.state.metrics.catalog_bytes).await
        })
    }

    async fn answer(
        &self,
        request: Request<Streaming<QueryChunk>>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.0, Peer::of(&request), |call| fetch::answer(call, request.into_inner()))
    }
}

struct CatalogOf(Arc<Store>);

impl AsRef<[u8]> for CatalogOf {
    fn as_ref(&self) -> &[u8] {
        self.0.catalog().as_bytes()
    }
}
