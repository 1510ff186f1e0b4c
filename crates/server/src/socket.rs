//! A client's TCP stream, which counts its bytes and closes without losing any.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
};

use crate::peer::Peer;

/// A monitor may watch in silence for ever, so TCP must find out whether it is still there.
const KEEPALIVE_AFTER: Duration = Duration::from_secs(60);

/// The most that waits unsent in the kernel. By default that is megabytes, and a slow reader would
/// seem to take nothing for minutes.
#[cfg(target_os = "linux")]
const UNSENT_BYTES: u32 = 64 << 10;

pub(crate) struct Socket {
    stream: TcpStream,
    peer: Peer,
}

impl Socket {
    pub(crate) fn new(stream: TcpStream, peer: Peer) -> Self {
        // The connection works without any of these. Without the first, a short last frame waits
        // for an acknowledgement.
        let options = SockRef::from(&stream);
        let _ = options.set_tcp_nodelay(true);
        let _ = options.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE_AFTER));
        #[cfg(target_os = "linux")]
        let _ = options.set_tcp_notsent_lowat(UNSENT_BYTES);
        Self { stream, peer }
    }

    /// The first bytes from the client, which stay to be read.
    pub(crate) async fn peek<'a>(&self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let len = self.stream.peek(buffer).await?;
        Ok(&buffer[..len])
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
        self.peer.note_sent(buf.filled().len() - before);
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
        self.peer.note_taken(written);
        Poll::Ready(Ok(written))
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
        self.peer.note_sent_all();
        loop {
            let mut bytes = [0; 1024];
            let mut discarded = ReadBuf::new(&mut bytes);
            ready!(Pin::new(&mut self.stream).poll_read(cx, &mut discarded))?;
            if discarded.filled().is_empty() {
                return Poll::Ready(Ok(()));
            }
        }
    }
}
