//! One connection to one server.

use std::{error::Error, future, io, net::SocketAddr};

use abpir_proto::{CHUNK_BYTES, MAX_MESSAGE_BYTES, v1::pir_client::PirClient};
use abpir_protocol::{PeerError, TLS_HINT, clipped};
use hyper_util::rt::TokioIo;
use tokio::{net::TcpStream, time::Instant};
use tonic::{Status, transport::Channel};
use tower::ServiceExt;

use super::{
    chunks::Transport,
    socket::{Socket, Watch},
};
use crate::{
    error::chain,
    server::{Target, is_loopback},
};

/// The answer bytes that a server may have in flight: 670 Mbit/s at a round trip of 100 ms.
const RECEIVE_WINDOW: u32 = 8 << 20;

/// It never reconnects by itself: a new connection may reach another server, and must say who it
/// is before it gets a query (rule 5).
pub(super) struct Connection {
    watch: Watch,
    pub(super) channel: Channel,
    pub(super) socket_address: SocketAddr,
}

impl Connection {
    pub(super) async fn open(target: &Target) -> Result<Self, PeerError> {
        let unreachable = |error: io::Error| PeerError::Unreachable(chain(&error));
        let stream = TcpStream::connect((&*target.host, target.port)).await.map_err(unreachable)?;
        let peer = stream.peer_addr().map_err(unreachable)?;
        if target.needs_loopback && !is_loopback(peer.ip()) {
            return Err(PeerError::NotLoopback);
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
        let channel = channel.map_err(|error| PeerError::Unreachable(chain(&error) + TLS_HINT))?;
        let socket_address = SocketAddr::new(peer.ip().to_canonical(), peer.port());
        Ok(Self { watch, channel, socket_address })
    }

    pub(super) fn rpc(&self) -> PirClient<Channel> {
        PirClient::new(self.channel.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub(super) fn transport(&self) -> Transport {
        self.channel.clone().boxed()
    }

    pub(super) fn last_moved(&self) -> Instant {
        self.watch.last_moved()
    }
}

pub(super) fn peer_error(status: Status) -> PeerError {
    let message = status.source().map_or_else(|| clipped(status.message()), chain);
    PeerError::from_status(status.code().into(), message)
}
