//! The baseline for a whole fetch: tonic streaming constant bytes to a client that drops them, with
//! abpir's chunk size, frame size, windows and allocator.

use std::{env, fs, io::Write};

use abpir_proto::{
    CHUNK_BYTES,
    v1::{
        Chunk, GetCatalogRequest, GetInfoRequest, Info, QueryChunk,
        pir_client::PirClient,
        pir_server::{Pir, PirServer},
    },
};
use bytes::Bytes;
use futures_util::{
    StreamExt,
    future::join_all,
    stream::{self, BoxStream},
};
use tonic::{
    Request, Response, Status, Streaming,
    transport::{
        Certificate, ClientTlsConfig, Endpoint, Identity, Server, ServerTlsConfig,
        server::TcpIncoming,
    },
};

const WINDOW: u32 = 8 << 20;

/// `bare-server ADDRESS BYTES` or `bare-client ADDRESS...`. With `TLS` set they use the files in
/// `certs`. With `KEEP` set the client hashes and writes that many bytes from each server.
#[tokio::main]
pub(crate) async fn run(args: &[String]) {
    let pem = |name: &str| fs::read(format!("certs/{name}")).unwrap();
    let tls = env::var_os("TLS").is_some();
    if args[0] == "bare-server" {
        let mut server = Server::builder().max_frame_size(CHUNK_BYTES as u32);
        if tls {
            let identity = Identity::from_pem(pem("server-1.pem"), pem("server-1.key"));
            server = server.tls_config(ServerTlsConfig::new().identity(identity)).unwrap();
        }
        let incoming =
            TcpIncoming::bind(args[1].parse().unwrap()).unwrap().with_nodelay(Some(true));
        let service =
            Constant { len: args[2].parse().unwrap(), chunk: vec![7; CHUNK_BYTES].into() };
        return server
            .add_service(PirServer::new(service))
            .serve_with_incoming(incoming)
            .await
            .unwrap();
    }
    let download = |address: &String| {
        let mut endpoint =
            Endpoint::from_shared(format!("http{}://{address}", if tls { "s" } else { "" }))
                .unwrap();
        if tls {
            let settings =
                ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem("ca.pem")));
            endpoint = endpoint.tls_config(settings.domain_name("localhost")).unwrap();
        }
        let endpoint =
            endpoint.initial_stream_window_size(WINDOW).initial_connection_window_size(WINDOW);
        let (mut keep, file) =
            (env::var("KEEP").map_or(0, |len| len.parse().unwrap()), tempfile::tempfile().unwrap());
        tokio::spawn(async move {
            let mut client = PirClient::new(
                endpoint.max_frame_size(CHUNK_BYTES as u32).connect().await.unwrap(),
            );
            let mut chunks =
                client.get_catalog(GetCatalogRequest::default()).await.unwrap().into_inner();
            let mut hasher = blake3::Hasher::new();
            while let Some(Chunk { data }) = chunks.message().await.unwrap() {
                let kept = &data[..data.len().min(keep)];
                keep -= kept.len();
                hasher.update(kept);
                (&file).write_all(kept).unwrap();
            }
            std::hint::black_box(hasher.finalize());
        })
    };
    join_all(args[1..].iter().map(download)).await.into_iter().for_each(Result::unwrap);
}

struct Constant {
    len: usize,
    chunk: Bytes,
}

type Chunks = BoxStream<'static, Result<Chunk, Status>>;

#[tonic::async_trait]
impl Pir for Constant {
    type GetCatalogStream = Chunks;
    type AnswerStream = Chunks;
    type AnswerWholeStream = Self::AnswerStream;

    async fn get_catalog(&self, _: Request<GetCatalogRequest>) -> Result<Response<Chunks>, Status> {
        let (len, chunk) = (self.len, self.chunk.clone());
        let chunks = (0..len)
            .step_by(CHUNK_BYTES)
            .map(move |at| Chunk { data: chunk.slice(..CHUNK_BYTES.min(len - at)) });
        Ok(Response::new(stream::iter(chunks.map(Ok)).boxed()))
    }

    async fn get_info(&self, _: Request<GetInfoRequest>) -> Result<Response<Info>, Status> {
        Err(Status::unimplemented("a baseline"))
    }

    async fn answer_whole(
        &self,
        _: Request<Streaming<abpir_proto::v1::WholeQuery>>,
    ) -> Result<Response<Self::AnswerStream>, Status> {
        Err(Status::unimplemented("no browser comes here"))
    }

    async fn answer(&self, _: Request<Streaming<QueryChunk>>) -> Result<Response<Chunks>, Status> {
        Err(Status::unimplemented("a baseline"))
    }
}
