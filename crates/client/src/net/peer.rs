//! One server: its connection, its call, and the one action that is under way on them.

use std::{
    future,
    net::SocketAddr,
    sync::{Arc, Weak},
    task::{Context, Poll, ready},
    time::Duration,
};

use abpir_proto::v1::{GetCatalogRequest, Info};
use abpir_protocol::{Detail, PeerError, PeerEvent, Reason, Upload};
use bytes::Bytes;
use futures_util::{FutureExt, TryFutureExt, future::BoxFuture, stream};
use tokio::time::Instant;
use tonic::Status;

use super::{chunks::Chunks, connection::Connection, failure, keeper::Keeper, link::Link};
use crate::server::Target;

pub(crate) struct Peer {
    target: Arc<Target>,
    /// `None` if the session has its connections to itself.
    keeper: Option<Arc<Keeper>>,
    link: Option<Arc<Link>>,
    /// The reply to the current call, unless the action is reading it.
    reply: Option<Chunks>,
    /// Alive while HTTP/2 has yet to take all of the last query.
    upload: Weak<()>,
    action: Option<BoxFuture<'static, Result<Arrival, PeerError>>>,
}

/// What an action brings.
enum Arrival {
    Connection(Option<SocketAddr>),
    Info(Info),
    Data(Chunks, Bytes),
    End,
}

impl Peer {
    pub(crate) fn new(target: Arc<Target>, keeper: Option<Arc<Keeper>>) -> Self {
        Self { target, keeper, link: None, reply: None, upload: Weak::new(), action: None }
    }

    pub(crate) fn connect(&mut self, limit: Duration) {
        let own = || Link::new(self.target.clone(), 1, limit);
        let link = self.keeper.as_deref().map_or_else(own, Keeper::link);
        self.link = Some(link.clone());
        self.start(Some(
            async move { Ok(Arrival::Connection(link.opened().await?.socket_address)) },
        ));
    }

    pub(crate) fn get_info(&mut self) {
        let link = self.link.clone();
        self.start(link.map(|link| async move { link.get_info().await.map(Arrival::Info) }));
    }

    pub(crate) fn recall_info(&mut self) {
        let kept = self.link.as_ref().zip(self.keeper.as_ref());
        match kept.and_then(|(link, keeper)| link.recall_info(keeper.max_age())) {
            Some(info) => self.start(Some(future::ready(Ok(Arrival::Info(info))))),
            None => self.get_info(),
        }
    }

    pub(crate) fn get_catalog(&mut self, request: GetCatalogRequest) {
        let call = self.connection().map(|connection| Chunks::rpc(connection.transport()));
        self.start_call(call.map(|(mut rpc, lifted)| async move {
            read(Chunks::new(rpc.get_catalog(request).await?, lifted)).await
        }));
    }

    pub(crate) fn answer(&mut self, upload: Upload) {
        let alive = Arc::new(());
        self.upload = Arc::downgrade(&alive);
        let chunks = upload.chunks().inspect(move |_| {
            let _held_until_the_chunks_are_dropped = &alive;
        });
        let call = self.connection().map(|connection| Chunks::rpc(connection.transport()));
        self.start_call(call.map(|(mut rpc, lifted)| async move {
            read(Chunks::new(rpc.answer(stream::iter(chunks)).await?, lifted)).await
        }));
    }

    pub(crate) fn read(&mut self) {
        let reply = self.reply.take();
        self.start_call(reply.map(read));
    }

    pub(crate) fn cancel(&mut self) {
        // hyper goes on with an upload whose reply is dropped, and only closing can stop it.
        if (self.action.is_some() || self.reply.is_some()) && self.upload.strong_count() > 0 {
            self.retire();
        }
        (self.action, self.reply) = (None, None);
    }

    pub(crate) fn disconnect(&mut self) {
        self.retire();
        self.release();
    }

    pub(crate) fn release(&mut self) {
        self.cancel();
        self.link = None;
    }

    /// When the connection last moved a byte.
    pub(crate) fn last_moved(&self) -> Option<Instant> {
        self.connection().map(Connection::last_moved)
    }

    /// Ready when the action under way has ended.
    pub(crate) fn poll_event(&mut self, cx: &mut Context<'_>) -> Poll<PeerEvent> {
        let Some(action) = &mut self.action else { return Poll::Pending };
        let arrival = ready!(action.poll_unpin(cx));
        self.action = None;
        Poll::Ready(match arrival {
            Ok(Arrival::Connection(socket)) => PeerEvent::Connected(socket),
            Ok(Arrival::Info(info)) => PeerEvent::Info(info),
            Ok(Arrival::Data(reply, data)) => {
                self.reply = Some(reply);
                PeerEvent::Data(data)
            }
            Ok(Arrival::End) => PeerEvent::End,
            Err(error) => PeerEvent::Failed(error),
        })
    }

    fn retire(&self) {
        if let Some((keeper, link)) = self.keeper.as_ref().zip(self.link.as_ref()) {
            keeper.retire(link);
        }
    }

    fn connection(&self) -> Option<&Connection> {
        self.link.as_ref()?.connection()
    }

    fn start_call(
        &mut self,
        call: Option<impl Future<Output = Result<Arrival, Status>> + Send + 'static>,
    ) {
        self.start(call.map(|call| call.map_err(failure::of_status)));
    }

    /// Starts `action`, which is `None` if it lacks its connection or its call.
    fn start(
        &mut self,
        action: Option<impl Future<Output = Result<Arrival, PeerError>> + Send + 'static>,
    ) {
        self.action = Some(match action {
            Some(action) => action.boxed(),
            None => {
                let detail = Detail::new(Reason::Disconnected, "not connected");
                future::ready(Err(PeerError::Dropped(detail))).boxed()
            }
        });
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.cancel();
    }
}

async fn read(mut reply: Chunks) -> Result<Arrival, Status> {
    Ok(match reply.next().await? {
        Some(data) => Arrival::Data(reply, data),
        None => Arrival::End,
    })
}
