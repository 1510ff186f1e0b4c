//! A front's connections to its shards. Each carries one call at a time, so that a call which is not
//! being read holds up no other.

use std::{collections::HashMap, error::Error, sync::Mutex, time::Duration};

use abpir_proto::{CHUNK_BYTES, MAX_MESSAGE_BYTES, shard::shard_client::ShardClient};
use hyper::{
    Request, Response, Uri,
    body::Incoming,
    client::conn::http2::{self, SendRequest},
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    time::{Instant, timeout},
};
use tokio_rustls::TlsConnector;
use tokio_util::task::AbortOnDropHandle;
use tonic::{Status, body::Body};
use tower::util::BoxService;

use super::Place;
use crate::{
    shard_name::{Name, ShardTls, is_loopback},
    sync::lock,
};

/// A shard that is at work sends something twice a second. One that is silent so long is gone.
const SILENCE: Duration = Duration::from_secs(5);

/// For so long after a failure, other copies come first.
const DISGRACE: Duration = Duration::from_secs(15);

/// The bytes of one partial answer that may be in flight.
const RECEIVE_WINDOW: u32 = 2 << 20;

/// The most idle connections to one server.
const MOST_IDLE: usize = 16;

type Transport = BoxService<Request<Body>, Response<Incoming>, hyper::Error>;

#[derive(Debug)]
pub(super) struct Links {
    tls: Mutex<Option<ShardTls>>,
    idle: Mutex<HashMap<Place, Vec<Link>>>,
    failures: Mutex<HashMap<Place, Instant>>,
}

/// Dropping it closes the connection.
#[derive(Debug)]
pub(super) struct Link {
    pub(super) place: Place,
    sender: SendRequest<Body>,
    origin: Uri,
    _connection: AbortOnDropHandle<hyper::Result<()>>,
}

impl Links {
    pub(super) fn new(tls: Option<ShardTls>) -> Self {
        Self { tls: Mutex::new(tls), idle: Mutex::default(), failures: Mutex::default() }
    }

    pub(super) fn renew(&self, renewed: ShardTls) {
        if let Some(tls) = &mut *lock(&self.tls) {
            *tls = renewed;
        }
    }

    /// An idle connection to `place`, which `name` has led to, or else a new one.
    pub(super) async fn take(&self, name: &Name, place: Place) -> Result<Link, Status> {
        let idle = lock(&self.idle).get_mut(&place).and_then(|links| {
            links.retain(|link| !link.sender.is_closed());
            links.pop()
        });
        match idle {
            Some(link) => Ok(link),
            None => {
                in_time(async {
                    self.open(name, place).await.map_err(|e| Status::unavailable(e.to_string()))
                })
                .await
            }
        }
    }

    /// Keeps a connection whose call has ended well.
    pub(super) fn give_back(&self, link: Link) {
        let mut idle = lock(&self.idle);
        let links = idle.entry(link.place).or_default();
        links.extend((links.len() < MOST_IDLE).then_some(link));
    }

    /// Its other connections are likely dead too, and each would take a silence to show that.
    pub(super) fn note_failure(&self, place: Place) {
        lock(&self.idle).remove(&place);
        lock(&self.failures).insert(place, Instant::now());
    }

    /// `None` unless it was lately.
    pub(super) fn last_failure(&self, place: &Place) -> Option<Instant> {
        lock(&self.failures).get(place).copied()
    }

    /// Forgets old failures, and the connections to places that are no longer `known`.
    pub(super) fn tidy(&self, is_known: impl Fn(&Place) -> bool) {
        lock(&self.idle).retain(|place, _| is_known(place));
        lock(&self.failures).retain(|_, time| time.elapsed() < DISGRACE);
    }

    async fn open(&self, name: &Name, place: Place) -> Result<Link, Box<dyn Error + Send + Sync>> {
        let tls = lock(&self.tls).clone();
        if tls.is_none() && !is_loopback(place.address.ip()) {
            return Err("it is off loopback, which takes mutual TLS".into());
        }
        let stream = TcpStream::connect(place.address).await?;
        stream.set_nodelay(true)?;
        let Some(tls) = tls else {
            return Ok(Link::start(stream, place, format!("http://{name}").parse()?).await?);
        };
        let stream = TlsConnector::from(tls.config).connect(name.tls_name.clone(), stream).await?;
        Ok(Link::start(stream, place, format!("https://{name}").parse()?).await?)
    }
}

impl Link {
    async fn start(
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        place: Place,
        origin: Uri,
    ) -> hyper::Result<Self> {
        let handshake = http2::Builder::new(TokioExecutor::new())
            .max_frame_size(CHUNK_BYTES as u32)
            .initial_stream_window_size(RECEIVE_WINDOW)
            .initial_connection_window_size(RECEIVE_WINDOW)
            .handshake(TokioIo::new(stream));
        let (sender, connection) = handshake.await?;
        let _connection = AbortOnDropHandle::new(tokio::spawn(connection));
        Ok(Self { place, sender, origin, _connection })
    }

    pub(super) fn rpc(&self) -> ShardClient<Transport> {
        let mut sender = self.sender.clone();
        let transport =
            BoxService::new(tower::service_fn(move |request| sender.send_request(request)));
        ShardClient::with_origin(transport, self.origin.clone())
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
    }
}

/// Fails if `step` takes longer than a shard may be silent.
pub(super) async fn in_time<T>(step: impl Future<Output = Result<T, Status>>) -> Result<T, Status> {
    let silent = |_| Status::aborted(format!("it is silent for {SILENCE:?}"));
    timeout(SILENCE, step).await.map_err(silent)?
}

/// Whether it comes from [`in_time`]. No shard sends that code.
pub(super) fn is_silence(status: &Status) -> bool {
    status.code() == tonic::Code::Aborted
}

/// The cause of a failure in words, down to that of the system or of TLS.
pub(super) fn cause_of(status: &Status) -> String {
    if status.code() == tonic::Code::Unimplemented {
        return "it is no shard; start it with --shard or --part".into();
    }
    let deepest = std::iter::successors(status.source(), |&error| error.source()).last();
    let text = deepest.map_or_else(|| status.message().into(), ToString::to_string);
    abpir_store::Escaped(text).to_string()
}
