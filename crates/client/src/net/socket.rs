//! A TCP stream that notes when it last moved.

use std::{
    io::{self, IoSlice},
    net::Shutdown,
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::Instant,
};

use crate::lock;

pub(super) struct Socket {
    stream: TcpStream,
    /// The bytes that count as movement, and those that have passed since it was last noted.
    step: usize,
    unnoted: usize,
    moved: Arc<Mutex<Instant>>,
}

/// Watches a [`Socket`] that HTTP/2 has taken over. Dropping it ends the connection there and then,
/// and not whenever the connection's task next runs.
pub(super) struct Watch {
    handle: std::net::TcpStream,
    moved: Arc<Mutex<Instant>>,
}

impl Socket {
    pub(super) fn new(stream: TcpStream, step: usize) -> io::Result<(Self, Watch)> {
        stream.set_nodelay(true)?;
        let moved = Arc::new(Mutex::new(Instant::now()));
        let watch =
            Watch { handle: SockRef::from(&stream).try_clone()?.into(), moved: moved.clone() };
        Ok((Self { stream, step, unnoted: 0, moved }, watch))
    }

    fn note(&mut self, bytes: usize) {
        self.unnoted += bytes;
        if self.unnoted >= self.step {
            self.unnoted = 0;
            *lock(&self.moved) = Instant::now();
        }
    }
}

impl Watch {
    pub(super) fn last_moved(&self) -> Instant {
        *lock(&self.moved)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        // It fails only if the connection has ended already.
        let _ = self.handle.shutdown(Shutdown::Both);
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buf.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(cx, buf))?;
        self.note(buf.filled().len() - before);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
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
        let written = ready!(Pin::new(&mut self.stream).poll_write_vectored(cx, bufs))?;
        self.note(written);
        Poll::Ready(Ok(written))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
