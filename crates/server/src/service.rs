//! The calls of `abpir.v1.Pir`.

use std::sync::Arc;

use abpir_proto::v1::{
    GetCatalogRequest, GetInfoRequest, Info, QueryChunk, WholeQuery, pir_server::Pir,
};
use abpir_store::Store;
use bytes::Bytes;
use tokio::sync::oneshot;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    call::{Call, Chunks},
    fetch,
    peer::Peer,
    state::{State, VERSION},
    upload::Upload,
};

pub(crate) struct Service {
    pub(crate) state: Arc<State>,
}

#[tonic::async_trait]
impl Pir for Service {
    type GetCatalogStream = Chunks;
    type AnswerStream = Chunks;
    type AnswerWholeStream = Chunks;

    async fn get_info(&self, request: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        let stores = self.state.stores().map_err(|refusal| self.state.metrics.refuse(refusal))?;
        let store_headers = stores.iter().map(|store| store.header().to_bytes().into()).collect();
        Peer::of(&request).keep_listed_stores(stores, self.state.config.client_timeout);
        let limits = Some(self.state.config.limits.into());
        let (replica_id, version) = (self.state.replica_id.clone(), VERSION.into());
        let releases = self.state.statements();
        Ok(Response::new(Info { replica_id, store_headers, limits, version, releases }))
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.state, Peer::of(&request), |call| async move {
            let store = call.store(&request.get_ref().digest)?;
            let catalog = Bytes::from_owner(CatalogOf(store));
            call.send(catalog, &call.state.metrics.catalog_bytes).await
        })
    }

    async fn answer(
        &self,
        request: Request<Streaming<QueryChunk>>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.state, Peer::of(&request), |call| {
            fetch::answer(call.clone(), Upload::in_chunks(call, request.into_inner()))
        })
    }

    async fn answer_whole(
        &self,
        request: Request<Streaming<WholeQuery>>,
    ) -> Result<Response<Chunks>, Status> {
        let (reading, is_read) = oneshot::channel();
        let reply = Call::start(&self.state, Peer::of(&request), |call| {
            fetch::answer(call.clone(), Upload::whole(call, request.into_inner(), reading))
        })?;
        // A front end that speaks HTTP/1.1 may stop sending a request once its reply has begun.
        let _ = is_read.await;
        Ok(reply)
    }
}

/// Lends a store's catalog to the chunks that carry it, without a copy.
struct CatalogOf(Arc<Store>);

impl AsRef<[u8]> for CatalogOf {
    fn as_ref(&self) -> &[u8] {
        self.0.catalog().as_bytes()
    }
}
