//! Accepts a bounded number of connections, and closes those on which nothing happens.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll, ready},
    time::Duration,
};

use abpir_store::Store;
use futures_util::future::{BoxFuture, Fuse, FusedFuture, FutureExt};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    time::{Instant, sleep, sleep_until},
};
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::{
    Request,
    transport::server::{Connected, TlsConnectInfo},
};

use crate::{
    pipeline::lock,
    state::{State, semaphore},
};

/// The connections of `listener`. It stops listening when `draining`, and cuts all when `closed`.
pub(crate) fn accept(
    listener: TcpListener,
    state: Arc<State>,
    draining: CancellationToken,
    closed: CancellationToken,
) -> ReceiverStream<io::Result<Connection>> {
    let (sender, receiver) = mpsc::channel(1);
    let places = semaphore(state.config.max_connections);
    let stopped = closed.clone();
    let accepting = async move {
        loop {
            let (stream, place) =
                next_within(&listener, &places, || state.metrics.count("connections")).await;
            // Without it a short last frame waits for an acknowledgement. Failing costs only that.
            let _ = stream.set_nodelay(true);
            let peer = Peer {
                active: Arc::new(Mutex::new(Instant::now())),
                offered: Arc::default(),
                closed: closed.child_token(),
            };
            let ended = peer.clone().ended(state.config.client_timeout).boxed().fuse();
            state.metrics.connections.inc();
            let connection =
                Connection { stream, peer, ended, state: state.clone(), _place: place };
            if sender.send(Ok(connection)).await.is_err() {
                return;
            }
        }
    };
    tokio::spawn(stopped.run_until_cancelled_owned(draining.run_until_cancelled_owned(accepting)));
    ReceiverStream::new(receiver)
}

/// The next connection that finds a free place. The others are closed at once.
pub(crate) async fn next_within(
    listener: &TcpListener,
    places: &Arc<Semaphore>,
    on_refusal: impl Fn(),
) -> (TcpStream, OwnedSemaphorePermit) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => match places.clone().try_acquire_owned() {
                Ok(place) => return (stream, place),
                Err(_) => on_refusal(),
            },
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// A call's hold on its connection.
#[derive(Clone)]
pub(crate) struct Peer {
    active: Arc<Mutex<Instant>>,
    offered: Arc<Mutex<Vec<Arc<Store>>>>,
    closed: CancellationToken,
}

impl Peer {
    pub(crate) fn of<T>(request: &Request<T>) -> Self {
        let extensions = request.extensions();
        let under_tls = || extensions.get::<TlsConnectInfo<Self>>().map(TlsConnectInfo::get_ref);
        extensions.get().or_else(under_tls).expect("every connection comes from `accept`").clone()
    }

    /// Records that a call has made progress. Bytes alone, such as pings, do not count.
    pub(crate) fn touch(&self) {
        *lock(&self.active) = Instant::now();
    }

    /// Keeps the stores that the client is told of, so that a fetch of several calls can end on the
    /// store that it began on.
    pub(crate) fn offer(&self, stores: Vec<Arc<Store>>) {
        self.touch();
        *lock(&self.offered) = stores;
    }

    pub(crate) fn offered(&self) -> Vec<Arc<Store>> {
        lock(&self.offered).clone()
    }

    pub(crate) fn close(&self) {
        self.closed.cancel();
    }

    async fn ended(self, timeout: Duration) {
        // The slack lets a call that times out say so before its connection goes.
        let deadline = || *lock(&self.active) + timeout + timeout / 8;
        let idle = async {
            while Instant::now() < deadline() {
                sleep_until(deadline()).await;
            }
        };
        self.closed.run_until_cancelled(idle).await;
    }
}

pub(crate) struct Connection {
    stream: TcpStream,
    peer: Peer,
    ended: Fuse<BoxFuture<'static, ()>>,
    state: Arc<State>,
    _place: OwnedSemaphorePermit,
}

impl Connection {
    fn open(&mut self, cx: &mut Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        if self.ended.is_terminated() || self.ended.poll_unpin(cx).is_ready() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        Ok(Pin::new(&mut self.stream))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.state.metrics.connections.dec();
    }
}

impl Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.open(cx)?.poll_read(cx, buf)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(buf)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.open(cx)?.poll_write_vectored(cx, bufs)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    /// Waits for the client to close too. A socket that is closed while the client still sends
    /// window updates is reset, and the end of the answer is lost with it.
    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.stream).poll_shutdown(cx))?;
        loop {
            let mut bytes = [0; 1024];
            let mut discarded = ReadBuf::new(&mut bytes);
            ready!(self.open(cx)?.poll_read(cx, &mut discarded))?;
            if discarded.filled().is_empty() {
                return Poll::Ready(Ok(()));
            }
        }
    }
}
