//! The life of each connection: taking it within the limits, serving HTTP on it, and ending it.

use std::{convert::Infallible, net::IpAddr, pin::pin, sync::Arc, time::Duration};

use abpir_tls::Mistake;
use hyper::{Request, body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
};
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore},
};
use tokio_rustls::TlsAcceptor;
use tokio_util::{
    sync::CancellationToken,
    task::{TaskTracker, task_tracker::TaskTrackerToken},
};

use crate::{
    addresses::AddressLimit, config::Config, listener::accept_with_permit, peer::Peer,
    router::Router, socket::Socket, state::State, sync::semaphore,
};

/// The calls that one connection may have open.
const MAX_STREAMS: u32 = 8;

/// The query bytes that one connection may have in flight: 330 Mbit/s at a round trip of 100 ms.
const RECEIVE_WINDOW: u32 = 4 << 20;

/// The most that HTTP/1.1 buffers, and so the most that the headers of a request may take.
const HTTP1_BUFFER_BYTES: usize = 64 << 10;

/// How long a client has to take the last that it is told, if that is no answer.
const LAST_WORD: Duration = Duration::from_secs(1);

/// All connections of a server. Dropping this cuts them.
pub(crate) struct Connections {
    state: Arc<State>,
    router: Router,
    permits: Arc<Semaphore>,
    addresses: AddressLimit,
    tasks: TaskTracker,
    /// The connections that a drain waits for: all but those of monitors.
    clients: TaskTracker,
    closed: CancellationToken,
}

struct Connection {
    state: Arc<State>,
    router: Router,
    peer: Peer,
    among_clients: TaskTrackerToken,
}

impl Connections {
    pub(crate) fn new(state: Arc<State>, router: Router) -> Self {
        Self {
            permits: semaphore(state.config.max_connections),
            addresses: AddressLimit::new(state.config.max_per_address),
            tasks: TaskTracker::new(),
            clients: TaskTracker::new(),
            closed: CancellationToken::new(),
            state,
            router,
        }
    }

    /// Dropping the future stops the listening.
    pub(crate) async fn accept(&self, listener: TcpListener) -> Infallible {
        loop {
            let count_refusal = || self.state.metrics.count_refusal("connections");
            let (stream, address, permit) =
                accept_with_permit(&listener, &self.permits, count_refusal).await;
            self.start(stream, address, permit);
        }
    }

    /// Waits until the clients have ended their calls. Monitors are told of the drain until then.
    pub(crate) async fn drain(&self) {
        self.state.draining.cancel();
        self.clients.close();
        self.clients.wait().await;
        self.state.drained.cancel();
        self.tasks.close();
        let _ = tokio::time::timeout(LAST_WORD, self.tasks.wait()).await;
    }

    fn start(&self, stream: TcpStream, address: IpAddr, permit: OwnedSemaphorePermit) {
        let Some(place) = self.addresses.take(address) else {
            return self.state.metrics.count_refusal("address");
        };
        let (state, peer) = (self.state.clone(), Peer::new(address, self.closed.child_token()));
        let socket = Socket::new(stream, peer.clone());
        let connection = Connection {
            state: state.clone(),
            router: self.router.clone(),
            peer: peer.clone(),
            among_clients: self.clients.token(),
        };
        state.metrics.connections.inc();
        self.tasks.spawn(async move {
            tokio::select! {
                () = connection.run(socket) => {}
                () = peer.closed_or_idle(state.config.client_timeout) => {}
            }
            drop((place, permit));
            state.metrics.connections.dec();
        });
    }
}

impl Drop for Connections {
    fn drop(&mut self) {
        self.closed.cancel();
    }
}

impl Connection {
    /// A client that has yet to speak or to finish its handshake holds up no drain.
    async fn run(self, socket: Socket) {
        let draining = self.state.draining.clone();
        let Some(tls) = self.state.tls() else {
            let mut first = [0; 2];
            let peeked = draining.run_until_cancelled(socket.peek(&mut first)).await;
            return match peeked.and_then(Result::ok).map(Mistake::in_plaintext) {
                Some(None) => self.serve(socket).await,
                Some(mistake) => self.refuse(socket, mistake).await,
                None => (),
            };
        };
        let handshake = TlsAcceptor::from(tls.config).accept(socket).into_fallible();
        match draining.run_until_cancelled(handshake).await {
            Some(Ok(stream)) => self.serve(stream).await,
            Some(Err((error, socket))) => self.refuse(socket, Mistake::of(&error)).await,
            None => {}
        }
    }

    /// Counts the `mistake`, and lets the client read what tells it the same.
    async fn refuse(self, mut socket: Socket, mistake: Option<Mistake>) {
        /// An empty SETTINGS frame, which a client in TLS knows for plaintext.
        const PLAINTEXT: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
        let Some(mistake) = mistake else { return };
        self.state.handshakes.note(mistake);
        let farewell = async {
            if mistake == Mistake::TheySpeakTls {
                socket.write_all(&PLAINTEXT).await?;
            }
            socket.shutdown().await
        };
        let _ = tokio::time::timeout(LAST_WORD, farewell).await;
    }

    async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let Self { state, router, peer, among_clients } = self;
        let caller = peer.clone();
        let service = service_fn(move |mut request: Request<Incoming>| {
            caller.note_call(&request);
            request.extensions_mut().insert(caller.clone());
            router.clone().route(request)
        });
        let builder = http_for(&state.config);
        let mut http = pin!(builder.serve_connection(TokioIo::new(stream), service));
        // A connection that fails concerns its client alone.
        if state.draining.run_until_cancelled(http.as_mut()).await.is_some() {
            return;
        }
        if peer.is_monitor() {
            peer.dismiss();
            drop(among_clients);
            if state.drained.run_until_cancelled(http.as_mut()).await.is_some() {
                return;
            }
        }
        http.as_mut().graceful_shutdown();
        // One that has not even sent the preface of HTTP/2 would never be told to go.
        if tokio::time::timeout(LAST_WORD, http.as_mut()).await.is_err() && peer.has_called() {
            tokio::select! {
                _ = http => {}
                () = peer.needs_no_more() => {}
            }
        }
    }
}

/// HTTP/2, and for pages HTTP/1.1 too: browsers speak nothing else in plaintext.
fn http_for(config: &Config) -> auto::Builder<TokioExecutor> {
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder.http1().max_buf_size(HTTP1_BUFFER_BYTES);
    builder
        .http2()
        .max_concurrent_streams(MAX_STREAMS)
        .initial_stream_window_size(RECEIVE_WINDOW)
        .initial_connection_window_size(RECEIVE_WINDOW)
        .max_frame_size(abpir_proto::CHUNK_BYTES as u32);
    if config.origins.is_empty() { builder.http2_only() } else { builder }
}
