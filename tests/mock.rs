//! A server that records its calls and passes them to a real one, tampering as a test says.

use std::{
    sync::{Arc, LazyLock, Mutex},
    time::Duration,
};

use abpir_proto::v1::{
    Chunk, GetCatalogRequest, GetInfoRequest, Info, QueryChunk, QueryHeader,
    pir_client::PirClient,
    pir_server::{Pir, PirServer},
};
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use tokio::{runtime::Runtime, task::JoinHandle};
use tonic::{
    Request, Response, Status, Streaming,
    transport::{Channel, Server, server::TcpIncoming},
};

use crate::support::fresh_host;

pub(crate) static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

pub(crate) type Reply = BoxStream<'static, Result<Chunk, Status>>;

/// All that a server sees of a call but its time and the secret part of a query.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Call {
    Info,
    Catalog,
    Answer { header: QueryHeader, chunk_sizes: Vec<usize> },
}

/// Turns a true reply into the one to send. It also gets the number of queries before this call.
type Tamper<T, R> = Box<dyn Fn(T, usize) -> R + Send + Sync>;

pub(crate) struct Mock {
    pub(crate) address: String,
    state: Arc<State>,
    task: JoinHandle<()>,
}

struct State {
    upstream: PirClient<Channel>,
    id: String,
    calls: Mutex<Vec<Call>>,
    queries: Mutex<Vec<Vec<u8>>>,
    info: Mutex<Tamper<Info, Info>>,
    catalog: Mutex<Tamper<Vec<u8>, Reply>>,
    answer: Mutex<Tamper<Vec<u8>, Reply>>,
    refusal: Mutex<Option<Status>>,
}

impl Mock {
    /// An honest server with an identity of its own.
    pub(crate) fn of(upstream: impl AsRef<str>) -> Self {
        let _inside = RUNTIME.enter();
        let incoming =
            TcpIncoming::bind((fresh_host(), 0).into()).unwrap().with_nodelay(Some(true));
        let address = incoming.local_addr().unwrap().to_string();
        let state = Arc::new(State {
            upstream: connect(upstream),
            id: address.clone(),
            calls: Mutex::default(),
            queries: Mutex::default(),
            info: Mutex::new(Box::new(|info, _| info)),
            catalog: Mutex::new(Box::new(|bytes, _| send(bytes))),
            answer: Mutex::new(Box::new(|bytes, _| send(bytes))),
            refusal: Mutex::default(),
        });
        let serve = Server::builder()
            .add_service(PirServer::from_arc(state.clone()))
            .serve_with_incoming(incoming);
        Self { address, state, task: RUNTIME.spawn(async { serve.await.unwrap() }) }
    }

    pub(crate) fn several(upstream: impl AsRef<str>, count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::of(&upstream)).collect()
    }

    pub(crate) fn on_info(&self, tamper: impl Fn(&mut Info, usize) + Send + Sync + 'static) {
        *self.state.info.lock().unwrap() =
            Box::new(move |mut info, before| (tamper(&mut info, before), info).1);
    }

    pub(crate) fn on_catalog(&self, tamper: impl Fn(Vec<u8>) -> Reply + Send + Sync + 'static) {
        *self.state.catalog.lock().unwrap() = Box::new(move |bytes, _| tamper(bytes));
    }

    pub(crate) fn on_answer(
        &self,
        tamper: impl Fn(Vec<u8>, usize) -> Reply + Send + Sync + 'static,
    ) {
        *self.state.answer.lock().unwrap() = Box::new(tamper);
    }

    /// Ends `GetInfo` with `status`, which then stands in the headers and not in trailers.
    pub(crate) fn refuse_info(&self, status: Status) {
        *self.state.refusal.lock().unwrap() = Some(status);
    }

    /// Flips a bit in one byte of each answer.
    pub(crate) fn lie_at(&self, position: usize) {
        self.on_answer(move |bytes, _| send(flipped(bytes, position)));
    }

    /// The calls and the secret parts of the queries since this was last asked.
    pub(crate) fn take(&self) -> (Vec<Call>, Vec<Vec<u8>>) {
        (
            self.state.calls.lock().unwrap().split_off(0),
            self.state.queries.lock().unwrap().split_off(0),
        )
    }
}

impl AsRef<str> for Mock {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub(crate) fn channel(address: impl AsRef<str>) -> Channel {
    let _inside = RUNTIME.enter();
    Channel::from_shared(format!("http://{}", address.as_ref())).unwrap().connect_lazy()
}

pub(crate) fn connect(address: impl AsRef<str>) -> PirClient<Channel> {
    PirClient::new(channel(address))
}

pub(crate) fn flipped(mut bytes: Vec<u8>, position: usize) -> Vec<u8> {
    bytes[position] ^= 1;
    bytes
}

/// In chunks that end at no stripe's end.
pub(crate) fn send(bytes: Vec<u8>) -> Reply {
    let chunks: Vec<_> =
        bytes.chunks(100_003).map(|data| Ok(Chunk { data: data.to_vec().into() })).collect();
    stream::iter(chunks).boxed()
}

pub(crate) fn send_then(bytes: &[u8], rest: Reply) -> Reply {
    send(bytes.to_vec()).chain(rest).boxed()
}

pub(crate) fn stall() -> Reply {
    stream::pending().boxed()
}

pub(crate) fn fail(status: Status) -> Reply {
    stream::iter([Err(status)]).boxed()
}

pub(crate) fn after(millis: u64, reply: Reply) -> Reply {
    stream::once(async move { (tokio::time::sleep(Duration::from_millis(millis)).await, reply).1 })
        .flatten()
        .boxed()
}

pub(crate) async fn collect(
    reply: Result<Response<Streaming<Chunk>>, Status>,
) -> Result<Vec<u8>, Status> {
    reply?.into_inner().map_ok(|chunk| chunk.data.to_vec()).try_concat().await
}

impl State {
    fn record(&self, call: Call) -> usize {
        self.calls.lock().unwrap().push(call);
        self.queries.lock().unwrap().len()
    }
}

#[tonic::async_trait]
impl Pir for State {
    type GetCatalogStream = Reply;
    type AnswerStream = Reply;
    type AnswerWholeStream = Self::AnswerStream;

    async fn get_info(&self, request: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        let before = self.record(Call::Info);
        self.refusal.lock().unwrap().clone().map_or(Ok(()), Err)?;
        let info = self.upstream.clone().get_info(request.into_inner()).await?.into_inner();
        Ok(Response::new(self.info.lock().unwrap()(
            Info { replica_id: self.id.clone(), ..info },
            before,
        )))
    }

    async fn get_catalog(
        &self,
        request: Request<GetCatalogRequest>,
    ) -> Result<Response<Reply>, Status> {
        let before = self.record(Call::Catalog);
        let catalog = collect(self.upstream.clone().get_catalog(request.into_inner()).await).await;
        Ok(Response::new(self.catalog.lock().unwrap()(catalog.unwrap_or_default(), before)))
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
    ) -> Result<Response<Reply>, Status> {
        let chunks: Vec<QueryChunk> = request.into_inner().try_collect().await?;
        let chunk_sizes = chunks.iter().map(|chunk| chunk.data.len()).collect();
        let before =
            self.record(Call::Answer { header: chunks[0].header.clone().unwrap(), chunk_sizes });
        self.queries
            .lock()
            .unwrap()
            .push(chunks.iter().flat_map(|chunk| chunk.data.to_vec()).collect());
        let answer = collect(self.upstream.clone().answer(stream::iter(chunks)).await).await?;
        Ok(Response::new(self.answer.lock().unwrap()(answer, before)))
    }
}
