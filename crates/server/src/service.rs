//! The calls of `abpir.v1.Pir`.

use std::sync::Arc;

use abpir_proto::v1::{
    GetCatalogRequest, GetInfoRequest, Info, QueryChunk, WholeQuery, pir_server::Pir,
};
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
        let offer = self.state.offer_to(&Peer::of(&request))?;
        Ok(Response::new(Info {
            replica_id: self.state.replica_id.clone(),
            store_headers: offer.headers.iter().map(|header| header.to_bytes().into()).collect(),
            limits: Some(offer.limits.into()),
            version: VERSION.into(),
            releases: offer.statements,
        }))
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Chunks>, Status> {
        Call::start(&self.state, Peer::of(&request), |call| async move {
            let digest = &request.get_ref().digest;
            match &call.state.front {
                Some(front) => front.send_catalog(&call, digest).await,
                None => call.send_catalog(digest, 0).await,
            }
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
