//! Accepts a bounded number of connections, and closes those on which nothing happens.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use futures_util::future::{BoxFuture, Fuse, FusedFuture, FutureExt};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, mpsc},
};
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::transport::server::Connected;

use crate::{listener::accept_with_permit, peer::Peer, state::State, sync::semaphore};

/// The connections of `listener`. It stops listening when `draining`, and cuts all when `closed`.
pub(crate) fn accept(
    listener: TcpListener,
    state: Arc<State>,
    draining: CancellationToken,
    closed: CancellationToken,
) -> ReceiverStream<io::Result<Connection>> {
    let (sender, receiver) = mpsc::channel(1);
    let permits = semaphore(state.config.max_connections);
    let stopped = closed.clone();
    let accepting = async move {
        loop {
            let count_refusal = || state.metrics.count_refusal("connections");
            let (stream, permit) = accept_with_permit(&listener, &permits, count_refusal).await;
            let peer = Peer::new(closed.child_token());
            let connection = Connection::new(stream, peer, state.clone(), permit);
            if sender.send(Ok(connection)).await.is_err() {
                return;
            }
        }
    };
    let until_draining = draining.run_until_cancelled_owned(accepting);
    tokio::spawn(stopped.run_until_cancelled_owned(until_draining));
    ReceiverStream::new(receiver)
}

/// A socket whose reads and writes fail once its peer is closed or idle.
pub(crate) struct Connection {
    stream: TcpStream,
    peer: Peer,
    ended: Fuse<BoxFuture<'static, ()>>,
    state: Arc<State>,
    _permit: OwnedSemaphorePermit,
}

impl Connection {
    fn new(stream: TcpStream, peer: Peer, state: Arc<State>, permit: OwnedSemaphorePermit) -> Self {
        // Without it a short last frame waits for an acknowledgement. Failing costs only that.
        let _ = stream.set_nodelay(true);
        let ended = peer.clone().closed_or_idle(state.config.client_timeout).boxed().fuse();
        state.metrics.connections.inc();
        Self { stream, peer, ended, state, _permit: permit }
    }

    fn stream_if_open(&mut self, cx: &mut Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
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
        self.stream_if_open(cx)?.poll_read(cx, buf)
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
        self.stream_if_open(cx)?.poll_write_vectored(cx, bufs)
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
            ready!(self.stream_if_open(cx)?.poll_read(cx, &mut discarded))?;
            if discarded.filled().is_empty() {
                return Poll::Ready(Ok(()));
            }
        }
    }
}
