//! One connection to one server.

use std::{error::Error, future, io, net::SocketAddr, pin::pin, time::Duration};

use abpir_kernel::Pool;
use abpir_proto::{CHUNK_BYTES, MAX_MESSAGE_BYTES, v1::pir_client::PirClient};
use bytes::Bytes;
use hyper_util::rt::TokioIo;
use tokio::{
    net::TcpStream,
    time::{Instant, timeout_at},
};
use tonic::{Code, Status, transport::Channel};
use tower::ServiceExt;

use super::{
    chunks::{Chunks, Reply, Rpc},
    socket::{Socket, Watch},
};
use crate::{
    error::{Fault, chain, clipped},
    server::{Target, is_loopback},
};

/// The answer bytes that a server may have in flight: 670 Mbit/s at a round trip of 100 ms.
const RECEIVE_WINDOW: u32 = 8 << 20;

/// A server that is not silent has so many idle timeouts for each chunk's worth of bytes.
const PATIENCE: u32 = 32;

const YIELD_BELOW: usize = 1024;

/// It never reconnects by itself: a new connection may reach another server, and must say who it
/// is before it gets a query.
pub(super) struct Link {
    pub(super) channel: Channel,
    pub(super) peer: SocketAddr,
    watch: Watch,
}

/// How long to wait for a server.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// For any byte at all.
    pub(super) idle: Duration,
    /// Further idle timeouts that the server has earned with the work that it was given.
    pub(super) extra: u32,
}

impl Link {
    pub(super) async fn open(target: &Target) -> Result<Self, Fault> {
        let unreachable = |error: io::Error| Fault::Unreachable(chain(&error));
        let stream = TcpStream::connect((&*target.host, target.port)).await.map_err(unreachable)?;
        let peer = stream.peer_addr().map_err(unreachable)?;
        if target.needs_loopback && !is_loopback(peer.ip()) {
            return Err(Fault::NotLoopback);
        }
        let (socket, watch) = Socket::new(stream).map_err(unreachable)?;
        let mut socket = Some(TokioIo::new(socket));
        let once = tower::service_fn(move |_| {
            future::ready(socket.take().ok_or(io::Error::from(io::ErrorKind::NotConnected)))
        });
        let endpoint = target.endpoint.clone().max_frame_size(CHUNK_BYTES as u32);
        let endpoint = endpoint
            .initial_stream_window_size(RECEIVE_WINDOW)
            .initial_connection_window_size(RECEIVE_WINDOW);
        let channel = endpoint.connect_with_connector(once).await;
        let channel = channel.map_err(|error| Fault::Unreachable(chain(&error) + TLS_HINT))?;
        Ok(Self { channel, peer: SocketAddr::new(peer.ip().to_canonical(), peer.port()), watch })
    }

    pub(super) fn rpc(&self) -> PirClient<Channel> {
        PirClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    /// Awaits the start of a streamed reply.
    pub(super) async fn call(
        &self,
        call: impl AsyncFnOnce(Rpc) -> Reply,
        pace: Pace,
    ) -> Result<Download, Fault> {
        let call = Chunks::call(self.channel.clone().boxed(), call);
        let chunks = self.watch(call, pace.idle, pace.deadline()).await?;
        Ok(Download { chunks, rest: Bytes::new(), pool: Pool::default(), pace })
    }

    /// Awaits `reply` until the socket has been silent for `idle`, or until `deadline`.
    async fn watch<T>(
        &self,
        reply: impl Future<Output = Result<T, Status>>,
        idle: Duration,
        deadline: Instant,
    ) -> Result<T, Fault> {
        let (mut reply, started) = (pin!(reply), Instant::now());
        loop {
            let until = deadline.min(self.watch.last_moved().max(started) + idle);
            if Instant::now() >= until {
                return Err(Fault::Stalled(idle));
            }
            if let Ok(reply) = timeout_at(until, &mut reply).await {
                return Ok(reply?);
            }
        }
    }
}

pub(super) const TLS_HINT: &str =
    " (if it is up, check that both ends use TLS and trust each other)";

impl Pace {
    fn deadline(self) -> Instant {
        Instant::now() + self.idle * PATIENCE.saturating_add(self.extra)
    }
}

/// A stream of chunks, read in lengths that the caller knows beforehand.
pub(super) struct Download {
    chunks: Chunks,
    rest: Bytes,
    pool: Pool,
    pace: Pace,
}

impl Download {
    /// The next `len` bytes, which are not copied if they arrive in one piece.
    pub(super) async fn read(&mut self, link: &Link, len: usize) -> Result<Bytes, Fault> {
        let (mut whole, mut filled) = (self.pool.take(len), 0);
        let mut deadline = self.pace.deadline();
        while filled < len {
            if !self.refill(link, deadline).await? {
                return Err(Fault::Protocol("it sent too few bytes"));
            }
            let piece = self.rest.split_to(self.rest.len().min(len - filled));
            if piece.len() == len {
                return Ok(piece);
            }
            if filled % CHUNK_BYTES + piece.len() >= CHUNK_BYTES {
                deadline = self.pace.deadline();
            }
            whole[filled..][..piece.len()].copy_from_slice(&piece);
            filled += piece.len();
        }
        Ok(Bytes::from_owner(whole))
    }

    /// Awaits the end of the stream, which must come next.
    pub(super) async fn end(&mut self, link: &Link) -> Result<(), Fault> {
        match self.refill(link, self.pace.deadline()).await? {
            true => Err(Fault::Protocol("it sent too many bytes")),
            false => Ok(()),
        }
    }

    /// Whether there are more bytes.
    async fn refill(&mut self, link: &Link, deadline: Instant) -> Result<bool, Fault> {
        while self.rest.is_empty() {
            match link.watch(self.chunks.next(), self.pace.idle, deadline).await? {
                // A flood of tiny chunks is always ready, and must not starve other servers.
                Some(data) if data.len() < YIELD_BELOW => {
                    self.rest = data;
                    tokio::task::yield_now().await;
                }
                Some(data) => self.rest = data,
                None => return Ok(false),
            }
        }
        Ok(true)
    }
}

impl From<Status> for Fault {
    fn from(status: Status) -> Self {
        let text = status.source().map_or_else(|| clipped(status.message()), chain);
        match status.code() {
            Code::FailedPrecondition => Self::OtherStore(None),
            Code::DataLoss => Self::Damaged(text),
            Code::Unimplemented => Self::Refused("it does not speak abpir.v1".into()),
            Code::InvalidArgument
            | Code::OutOfRange
            | Code::PermissionDenied
            | Code::Unauthenticated => Self::Refused(text),
            _ => Self::Dropped(text),
        }
    }
}
