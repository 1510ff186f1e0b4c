//! One connection to one server.

use std::{net::SocketAddr, time::Duration};

use abpir_proto::{
    CHUNK_BYTES, MAX_MESSAGE_BYTES,
    v1::{GetInfoRequest, Info, pir_client::PirClient},
};
use abpir_protocol::PeerError::{self, Dropped, Unreachable};
use http_body_util::BodyExt;
use hyper::{
    Request, Response, Uri,
    body::Incoming,
    client::conn::http2::{self, SendRequest},
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::Instant,
};
use tonic::body::Body;
use tower::ServiceExt;

use super::{
    chunks::{Rpc, Transport},
    dial::{dial, resolve},
    failure,
    socket::{Socket, Watch},
    tunnel,
    witness::{Finding, Witness},
};
use crate::{
    address::is_loopback,
    server::{Target, Tls},
};

/// The bytes of one answer that may be in flight: 670 Mbit/s at a round trip of 100 ms.
const RECEIVE_WINDOW: u32 = 8 << 20;

/// On a connection that is shared, so many bytes count as movement. Fewer may be the keeper's.
const SHARED_STEP: usize = 4 << 10;

/// It never reconnects by itself: a new connection may reach another server, and must say who it
/// is before it gets a query (rule 5).
pub(super) struct Connection {
    watch: Watch,
    calls: Calls,
    /// `None` through a proxy, whose own socket says nothing of the server.
    pub(super) socket_address: Option<SocketAddr>,
    /// The name of the key exchange, under TLS.
    pub(super) key_exchange: Option<&'static str>,
}

/// What it takes to make calls on a connection.
#[derive(Clone)]
struct Calls {
    sender: SendRequest<Body>,
    origin: Uri,
    finding: Finding,
}

impl Connection {
    /// Each of so many `calls` gets a window of its own, so one that is not read holds up no other.
    /// The caller will wait no longer than `limit`.
    pub(super) async fn open(
        target: &Target,
        calls: u32,
        limit: Duration,
    ) -> Result<Self, PeerError> {
        let stream = match &target.proxy {
            Some(proxy) => tunnel::open(proxy, target, limit).await.map_err(Unreachable)?,
            None => connect_directly(target).await?,
        };
        let unreachable = |error| Unreachable(failure::of_dialling(error));
        let peer = stream.peer_addr().map_err(unreachable)?;
        let peer = SocketAddr::new(peer.ip().to_canonical(), peer.port());
        let (socket, watch) =
            Socket::new(stream, if calls > 1 { SHARED_STEP } else { 0 }).map_err(unreachable)?;
        let (calls, key_exchange) = match &target.tls {
            Some(tls) => start_tls(socket, tls, target, calls).await?,
            None => (Calls::start(socket, target, calls).await?, None),
        };
        let socket_address = target.proxy.is_none().then_some(peer);
        Ok(Self { watch, calls, socket_address, key_exchange })
    }

    pub(super) async fn get_info(&self) -> Result<Info, PeerError> {
        let reply = self.rpc().get_info(GetInfoRequest {}).await;
        reply.map(tonic::Response::into_inner).map_err(failure::of_status)
    }

    pub(super) fn rpc(&self) -> Rpc {
        PirClient::new(self.transport()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub(super) fn transport(&self) -> Transport {
        let calls = self.calls.clone();
        tower::service_fn(move |request| calls.clone().send(request))
            .map_err(failure::as_status)
            .boxed()
    }

    pub(super) fn has_ended(&self) -> bool {
        self.calls.sender.is_closed()
    }

    pub(super) fn last_moved(&self) -> Instant {
        self.watch.last_moved()
    }
}

async fn connect_directly(target: &Target) -> Result<TcpStream, PeerError> {
    let resolved = resolve(&target.host, target.port).await;
    let mut addresses = resolved.map_err(|error| Unreachable(failure::of_resolving(error)))?;
    if target.needs_loopback {
        addresses.retain(|address| is_loopback(address.ip()));
        if addresses.is_empty() {
            return Err(PeerError::NotLoopback);
        }
    }
    dial(addresses).await.map_err(|error| Unreachable(failure::of_dialling(error)))
}

async fn start_tls(
    socket: Socket,
    tls: &Tls,
    target: &Target,
    calls: u32,
) -> Result<(Calls, Option<&'static str>), PeerError> {
    let stream = tls.connector.connect(tls.name.clone(), socket).await;
    let stream = stream.map_err(|error| Unreachable(failure::of_handshake(error)))?;
    let (_, session) = stream.get_ref();
    if session.alpn_protocol() != Some(abpir_tls::HTTP2) {
        return Err(Unreachable(failure::lacks_http2()));
    }
    let key_exchange = session.negotiated_key_exchange_group().and_then(|g| g.name().as_str());
    Ok((Calls::start(stream, target, calls).await?, key_exchange))
}

impl Calls {
    /// Starts HTTP/2 on a task of its own, which ends when the stream does.
    async fn start(
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        target: &Target,
        calls: u32,
    ) -> Result<Self, PeerError> {
        let finding = Finding::default();
        let handshake = http2::Builder::new(TokioExecutor::new())
            .max_frame_size(CHUNK_BYTES as u32)
            .initial_stream_window_size(RECEIVE_WINDOW)
            .initial_connection_window_size(calls * RECEIVE_WINDOW)
            .handshake(TokioIo::new(Witness::new(stream, finding.clone())));
        let (sender, connection) = handshake.await.map_err(|error| explain(error, &finding))?;
        tokio::spawn(connection);
        Ok(Self { sender, origin: target.origin.clone(), finding })
    }

    async fn send(mut self, mut request: Request<Body>) -> Result<Response<Body>, PeerError> {
        let mut uri = self.origin.into_parts();
        uri.path_and_query = request.uri().path_and_query().cloned();
        *request.uri_mut() = Uri::from_parts(uri).expect("an origin and a path make a URI");

        let response = self.sender.send_request(request).await;
        let response = response.map_err(|error| explain(error, &self.finding))?;
        failure::of_response(&response).map_or_else(|| Ok(without_details(response)), Err)
    }
}

/// abpir has no use for the details of a status, and tonic panics on any that are not Base64.
fn without_details(mut response: Response<Incoming>) -> Response<Body> {
    const DETAILS: &str = "grpc-status-details-bin";
    response.headers_mut().remove(DETAILS);
    response.map(|body| {
        Body::new(body.map_frame(|mut frame| {
            if let Some(trailers) = frame.trailers_mut() {
                trailers.remove(DETAILS);
            }
            frame
        }))
    })
}

fn explain(error: hyper::Error, finding: &Finding) -> PeerError {
    Dropped(match finding.get() {
        Some(detail) => detail.clone().caused_by(error),
        None => failure::of_transport(error),
    })
}
