//! One server: its connection, its call, and the one action that is under way on them.

use std::{
    future,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use abpir_proto::v1::{GetCatalogRequest, GetInfoRequest, Info};
use abpir_protocol::{Detail, PeerError, PeerEvent, Reason, Upload};
use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture, stream};
use tokio::time::Instant;
use tonic::Status;

use super::{chunks::Chunks, connection::Connection, failure};
use crate::server::Target;

pub(crate) struct Peer {
    target: Arc<Target>,
    connection: Option<Connection>,
    /// The reply to the current call, unless the action is reading it.
    reply: Option<Chunks>,
    action: Option<BoxFuture<'static, Result<Arrival, PeerError>>>,
}

/// What an action brings.
enum Arrival {
    Connection(Connection),
    Info(Info),
    Data(Chunks, Bytes),
    End,
}

impl Peer {
    pub(crate) fn new(target: Arc<Target>) -> Self {
        Self { target, connection: None, reply: None, action: None }
    }

    pub(crate) fn connect(&mut self, limit: Duration) {
        let target = self.target.clone();
        let connect =
            async move { Connection::open(&target, limit).await.map(Arrival::Connection) };
        self.action = Some(connect.boxed());
    }

    pub(crate) fn get_info(&mut self) {
        self.start(self.connection.as_ref().map(Connection::rpc).map(|mut rpc| async move {
            Ok(Arrival::Info(rpc.get_info(GetInfoRequest {}).await?.into_inner()))
        }));
    }

    pub(crate) fn get_catalog(&mut self, request: GetCatalogRequest) {
        let call = self.connection.as_ref().map(|connection| Chunks::rpc(connection.transport()));
        self.start(call.map(|(mut rpc, lifted)| async move {
            read(Chunks::new(rpc.get_catalog(request).await?, lifted)).await
        }));
    }

    pub(crate) fn answer(&mut self, upload: Upload) {
        let call = self.connection.as_ref().map(|connection| Chunks::rpc(connection.transport()));
        self.start(call.map(|(mut rpc, lifted)| async move {
            read(Chunks::new(rpc.answer(stream::iter(upload.chunks())).await?, lifted)).await
        }));
    }

    pub(crate) fn read(&mut self) {
        let reply = self.reply.take();
        self.start(reply.map(read));
    }

    pub(crate) fn cancel(&mut self) {
        (self.action, self.reply) = (None, None);
    }

    pub(crate) fn disconnect(&mut self) {
        self.connection = None;
        self.cancel();
    }

    /// When the connection last moved a byte.
    pub(crate) fn last_moved(&self) -> Option<Instant> {
        self.connection.as_ref().map(Connection::last_moved)
    }

    /// Ready when the action under way has ended.
    pub(crate) fn poll_event(&mut self, cx: &mut Context<'_>) -> Poll<PeerEvent> {
        let Some(action) = &mut self.action else { return Poll::Pending };
        let arrival = ready!(action.poll_unpin(cx));
        self.action = None;
        Poll::Ready(match arrival {
            Ok(Arrival::Connection(connection)) => {
                PeerEvent::Connected(self.connection.insert(connection).socket_address)
            }
            Ok(Arrival::Info(info)) => PeerEvent::Info(info),
            Ok(Arrival::Data(reply, data)) => {
                self.reply = Some(reply);
                PeerEvent::Data(data)
            }
            Ok(Arrival::End) => PeerEvent::End,
            Err(error) => PeerEvent::Failed(error),
        })
    }

    /// Starts `action`, which is `None` if it lacks its connection or its call.
    fn start(
        &mut self,
        action: Option<impl Future<Output = Result<Arrival, Status>> + Send + 'static>,
    ) {
        self.action = Some(match action {
            Some(action) => action.map(|result| result.map_err(failure::of_status)).boxed(),
            None => {
                let detail = Detail::new(Reason::Disconnected, "not connected");
                future::ready(Err(PeerError::Dropped(detail))).boxed()
            }
        });
    }
}

async fn read(mut reply: Chunks) -> Result<Arrival, Status> {
    Ok(match reply.next().await? {
        Some(data) => Arrival::Data(reply, data),
        None => Arrival::End,
    })
}
