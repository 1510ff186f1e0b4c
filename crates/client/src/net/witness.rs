//! Noting why a stream failed. HTTP/2 would report only that it did, and in its own terms.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, OnceLock},
    task::{Context, Poll, ready},
};

use abpir_protocol::Detail;
use abpir_tls::Mistake;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::failure;

/// The first sign that the two ends do not fit together.
pub(super) type Finding = Arc<OnceLock<Detail>>;

/// A stream, plain or in TLS, that watches for such a sign.
pub(super) struct Witness<S> {
    stream: S,
    has_read: bool,
    finding: Finding,
}

impl<S: AsyncRead + AsyncWrite + Unpin> Witness<S> {
    pub(super) fn new(stream: S, finding: Finding) -> Self {
        Self { stream, has_read: false, finding }
    }

    fn note(&self, detail: Option<Detail>) {
        if let Some(detail) = detail {
            self.finding.get_or_init(|| detail);
        }
    }

    /// A server that refuses a client sends the reason and closes. That reason can still be read.
    fn after_write<T>(
        &mut self,
        cx: &mut Context<'_>,
        result: io::Result<T>,
    ) -> Poll<io::Result<T>> {
        if result.is_err() {
            let _ = Pin::new(self).poll_read(cx, &mut ReadBuf::new(&mut [0; 16]));
        }
        Poll::Ready(result)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Witness<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let result = ready!(Pin::new(&mut self.stream).poll_read(cx, buf));
        match &result {
            Ok(()) if self.has_read => {}
            Ok(()) => self.note(failure::in_first_bytes(buf.filled())),
            Err(error) => self.note(Mistake::of(error).map(failure::of_mistake)),
        }
        self.has_read = true;
        Poll::Ready(result)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Witness<S> {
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
        let result = ready!(Pin::new(&mut self.stream).poll_write_vectored(cx, bufs));
        self.after_write(cx, result)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let result = ready!(Pin::new(&mut self.stream).poll_flush(cx));
        self.after_write(cx, result)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
