//! A stand-in for a server, which hands each query to the experiment and notes each hang-up. The
//! other calls go straight to the real server behind it.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use abpir_proto::{
    CHUNK_BYTES,
    v1::{
        Chunk, GetCatalogRequest, GetInfoRequest, Info, QueryChunk, QueryHeader,
        pir_client::PirClient,
        pir_server::{Pir, PirServer},
    },
};
use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    sync::{
        mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
        oneshot,
    },
    time::timeout,
};
use tonic::{
    Request, Response, Status, Streaming,
    transport::{
        Channel, Server,
        server::{Connected, TcpIncoming},
    },
};

use crate::support::fresh_host;

/// It only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) struct Tap {
    pub(super) address: String,
    server: PirClient<Channel>,
    calls: UnboundedReceiver<Call>,
    hang_ups: UnboundedReceiver<Instant>,
}

/// A query whose client waits for the answer.
pub(super) struct Call {
    query: Vec<QueryChunk>,
    answer: oneshot::Sender<Vec<Chunk>>,
}

impl Tap {
    pub(super) fn before(server_address: &str) -> Self {
        let endpoint = Channel::from_shared(format!("http://{server_address}")).unwrap();
        let server = PirClient::new(endpoint.connect_lazy());
        let (call_sender, calls) = unbounded_channel();
        let (hang_up_sender, hang_ups) = unbounded_channel();

        let listener =
            TcpIncoming::bind((fresh_host(), 0).into()).unwrap().with_nodelay(Some(true));
        let address = listener.local_addr().unwrap().to_string();
        let connections =
            listener.map_ok(move |socket| Connection { socket, hang_ups: hang_up_sender.clone() });
        let service = PirServer::new(Service { server: server.clone(), calls: call_sender });
        tokio::spawn(Server::builder().serve_with_incoming(service, connections));
        Self { address, server, calls, hang_ups }
    }

    pub(super) async fn next_call(&mut self) -> Call {
        timeout(PATIENCE, self.calls.recv()).await.expect("the client sends a query").unwrap()
    }

    pub(super) async fn next_hang_up(&mut self) -> Instant {
        timeout(PATIENCE, self.hang_ups.recv()).await.expect("the client hangs up").unwrap()
    }

    /// The real server's answer.
    pub(super) async fn ask_server(&mut self, call: &Call) -> Vec<Chunk> {
        let response = self.server.answer(stream::iter(call.query.clone())).await.unwrap();
        response.into_inner().try_collect().await.unwrap()
    }
}

impl Call {
    pub(super) fn header(&self) -> &QueryHeader {
        self.query[0].header.as_ref().unwrap()
    }

    pub(super) fn secret(&self) -> Vec<u8> {
        self.query.iter().flat_map(|chunk| chunk.data.to_vec()).collect()
    }

    pub(super) fn reply(self, answer: Vec<Chunk>) {
        self.answer.send(answer).expect("the client still waits");
    }

    /// `bytes` is a whole number of chunks.
    pub(super) fn reply_with_zeros(self, bytes: u64) {
        static ZEROS: [u8; CHUNK_BYTES] = [0; CHUNK_BYTES];
        self.reply(vec![Chunk { data: Bytes::from_static(&ZEROS) }; bytes as usize / CHUNK_BYTES]);
    }
}

struct Service {
    server: PirClient<Channel>,
    calls: UnboundedSender<Call>,
}

#[tonic::async_trait]
impl Pir for Service {
    type GetCatalogStream = Streaming<Chunk>;
    type AnswerStream = BoxStream<'static, Result<Chunk, Status>>;
    type AnswerWholeStream = Self::AnswerStream;

    async fn get_info(&self, request: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        self.server.clone().get_info(request.into_inner()).await
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Self::GetCatalogStream>, Status> {
        self.server.clone().get_catalog(request.into_inner()).await
    }

    async fn answer_whole(
        &self,
        _: Request<Streaming<abpir_proto::v1::WholeQuery>>,
    ) -> Result<Response<Self::AnswerStream>, Status> {
        Err(Status::unimplemented("no browser comes here"))
    }

    async fn answer(
        &self,
        request: Request<Streaming<QueryChunk>>,
    ) -> Result<Response<Self::AnswerStream>, Status> {
        let query = request.into_inner().try_collect().await?;
        let (answer, answered) = oneshot::channel();
        self.calls.send(Call { query, answer }).expect("the experiment still runs");
        let chunks = answered.await.expect("the experiment answers every query");
        Ok(Response::new(stream::iter(chunks).map(Ok).boxed()))
    }
}

/// A socket that says when it is dropped, which is as soon as the client has hung up.
struct Connection {
    socket: TcpStream,
    hang_ups: UnboundedSender<Instant>,
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _unless_the_tap_is_gone = self.hang_ups.send(Instant::now());
    }
}

impl Connected for Connection {
    type ConnectInfo = ();

    fn connect_info(&self) {}
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.socket).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(context)
    }
}
