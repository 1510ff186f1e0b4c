//! The server's gRPC-Web and its limits, tried with raw HTTP/1.1. `crates/web/tests` has a browser.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use abpir_proto::v1::{
    self, GetInfoRequest, QueryChunk, QueryHeader, WholeQuery, query_header::Shape,
};
use futures_util::stream;
use tonic::Code;

use crate::{mock::*, support::*};

const PAGE: &str = "https://page.example";

/// Sends a request whose body is to be `length` bytes, of which `body` is the start.
fn send(replica: &Replica, start: &str, origin: &str, length: usize, body: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(&replica.address).unwrap();
    let head = format!(
        "{start} HTTP/1.1\r\nhost: a\r\norigin: {origin}\r\nconnection: close\r\n\
         content-type: application/grpc-web\r\ncontent-length: {length}\r\n\r\n"
    );
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
    stream
}

fn reply(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    let _ = stream.read_to_end(&mut bytes);
    String::from_utf8_lossy(&bytes).into()
}

fn get_info(replica: &Replica, method: &str, origin: &str) -> String {
    reply(send(replica, &format!("{method} /abpir.v1.Pir/GetInfo"), origin, 5, &[0; 5]))
}

/// Announces a whole query of `length` bytes, and sends none of it.
fn announce(replica: &Replica, length: u32) -> TcpStream {
    let prefix = [&[0][..], &length.to_be_bytes()].concat();
    send(replica, "POST /abpir.v1.Pir/AnswerWhole", PAGE, 5 + length as usize, &prefix)
}

#[test]
fn only_pages_of_the_listed_origins_are_served() {
    let world = World::with_files(&[1000; 3]);
    let listing = world.replica(&format!("--store store --allow-origin http://other,{PAGE}/"));
    let allowed = format!("access-control-allow-origin: {PAGE}\r\n");
    let (preflight, info) = (get_info(&listing, "OPTIONS", PAGE), get_info(&listing, "POST", PAGE));
    assert!(preflight.contains(" 204 ") && preflight.contains(&allowed), "{preflight}");
    assert!(info.contains("ABPIR") && info.contains("grpc-status:0") && info.contains(&allowed));
    assert!(!preflight.contains("credentials"));

    for method in ["OPTIONS", "POST"] {
        let refusal = get_info(&listing, method, "https://page.example.org");
        assert!(refusal.contains(" 403 ") && !refusal.contains("access-control"), "{refusal}");
    }
    assert_eq!(listing.metric("refusals_total{reason=\"origin\"}"), 2);

    let usual = world.replica("--store store");
    assert!(!get_info(&usual, "POST", PAGE).contains("ABPIR"));
    let mut over_http2 = tonic::Request::new(GetInfoRequest {});
    over_http2.metadata_mut().insert("origin", PAGE.parse().unwrap());
    let refusal = RUNTIME.block_on(connect(&usual).get_info(over_http2)).unwrap_err();
    assert_eq!(refusal.code(), Code::PermissionDenied);

    world.client(&[&listing, &usual], "fetch --ids 2 --out out").succeeds();
    world.assert_fetched("in", "out", [2]);
    world.server("--store store --allow-origin page.example").fails(2, "https://example.org");
}

#[test]
fn a_whole_query_may_exceed_a_chunk_and_gets_the_answer_of_a_streamed_one() {
    let world = World::with_files(&[10; 5000]);
    let replica = world.replica("--store store --allow-origin *");
    let info =
        RUNTIME.block_on(connect(&replica).get_info(GetInfoRequest {})).unwrap().into_inner();
    let store = abpir_store::Header::parse(&info.store_headers[0]).unwrap();
    let header = QueryHeader {
        digest: store.digest().as_bytes().to_vec().into(),
        block_size: 1,
        first_stripe: 0,
        shape: Some(Shape::Threshold(v1::Threshold { subpackets: 2, rounds: 200 })),
    };
    let mut secret = vec![0; store.messages() * 400];
    noise("query").read_exact(&mut secret).unwrap();
    assert!(secret.len() as u64 > MIB + 4096);
    let chunk = |header, data: &[u8]| QueryChunk { header, data: data.to_vec().into() };
    let whole = |header: &_| stream::iter([WholeQuery::new(header, secret.clone().into())]);
    let pieces = secret.chunks(MIB as usize).map(|piece| chunk(None, piece));
    let pieces = Vec::from_iter([chunk(Some(header.clone()), &[])].into_iter().chain(pieces));

    let too_long = QueryHeader { digest: vec![0; 5000].into(), ..header.clone() };
    let mut rpc = connect(&replica);
    RUNTIME.block_on(async {
        let streamed = collect(rpc.answer(stream::iter(pieces)).await).await.unwrap();
        assert_eq!(collect(rpc.answer_whole(whole(&header)).await).await.unwrap(), streamed);
        let one_chunk = stream::iter([chunk(Some(header.clone()), &secret)]);
        let refusal = collect(rpc.answer(one_chunk).await).await.unwrap_err();
        assert_eq!(refusal.code(), Code::InvalidArgument);
        let refusal = collect(rpc.answer_whole(whole(&too_long)).await).await.unwrap_err();
        assert!(refusal.message().contains("garbled"), "{refusal}");
    });
}

#[test]
fn a_whole_query_is_read_only_within_the_limits() {
    let world = World::with_files(&[1000; 3]);
    let flags = "--store store --allow-origin * --max-query-size 2MiB";
    let replica = world.replica(&format!("{flags} --max-fetches 1"));
    assert!(reply(announce(&replica, 3 << 20)).contains("grpc-status:3"));
    eventually("its place is free", || replica.metric("active_fetches") == 0);

    let _holds_the_only_place = announce(&replica, 2 << 20);
    eventually("it is taken", || replica.metric("active_fetches") == 1);
    assert!(reply(announce(&replica, 2 << 20)).contains("grpc-status: 8"));

    let impatient = world.replica(&format!("{flags} --client-timeout 1s"));
    reply(announce(&impatient, 2 << 20));
    eventually("it is cut off", || impatient.metric("refusals_total{reason=\"slow\"}") == 1);
}

#[test]
fn a_browser_s_idle_connection_holds_up_no_drain() {
    let world = World::with_files(&[1000; 3]);
    let mut replica = world.replica("--store store --allow-origin * --drain-timeout 50s");
    let mut idle = TcpStream::connect(&replica.address).unwrap();
    idle.write_all(b"OPTIONS / HTTP/1.1\r\nhost: a\r\n\r\n").unwrap();
    idle.read_exact(&mut [0; 12]).unwrap();
    replica.process.signal(Signal::TERM);
    assert!(!replica.process.exits(0, "draining").stderr.contains("deadline"));
}
