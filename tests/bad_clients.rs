//! The server's limits, tried with a raw gRPC client.

use std::{io::Read, net::TcpStream, time::Duration};

use abpir_proto::v1::{
    self, GetCatalogRequest, GetInfoRequest, QueryChunk, QueryHeader, pir_client::PirClient,
    query_header::Shape,
};
use futures_util::{Stream, StreamExt, stream};
use tonic::{Code, Response, Status, Streaming, transport::Channel};

use crate::{mock::*, support::*};

fn header(replica: &Replica, shape: Shape, block_size: u32) -> QueryHeader {
    let info = RUNTIME.block_on(connect(replica).get_info(GetInfoRequest {})).unwrap().into_inner();
    let digest = blake3::hash(&info.store_headers[0]).as_bytes().to_vec().into();
    QueryHeader { digest, block_size, first_stripe: 0, shape: Some(shape) }
}

fn compact(rounds: u32) -> Shape {
    Shape::Compact(v1::Compact { subpackets: 1, rounds })
}

fn chunk(header: Option<&QueryHeader>, data: &[u8]) -> QueryChunk {
    QueryChunk { header: header.cloned(), data: data.to_vec().into() }
}

fn start(
    replica: &Replica,
    chunks: impl Stream<Item = QueryChunk> + Send + 'static,
) -> Result<Response<Streaming<v1::Chunk>>, Status> {
    RUNTIME.block_on(connect(replica).answer(chunks))
}

fn code(replica: &Replica, chunks: impl Stream<Item = QueryChunk> + Send + 'static) -> Code {
    RUNTIME
        .block_on(collect(start(replica, chunks)))
        .map_or_else(|status| status.code(), |_| Code::Ok)
}

fn refusals(replica: &Replica, reason: &str) -> u64 {
    replica.metric(&format!("refusals_total{{reason=\"{reason}\"}}"))
}

#[test]
fn a_request_without_a_query_must_be_small() {
    let world = World::with_files(&[1000]);
    let replica = world.replica("--store store");
    let request = GetCatalogRequest { digest: vec![0; 5000].into() };
    let refusal = RUNTIME.block_on(connect(&replica).get_catalog(request)).unwrap_err();
    assert_eq!(refusal.code(), Code::OutOfRange);
}

#[test]
fn malformed_queries_are_refused_before_any_work() {
    let world = World::with_files(&[1000; 7]);
    let replica = world.replica("--store store");
    let good = header(&replica, compact(1), 1000);
    let one = |header: QueryHeader, data: &[u8]| vec![chunk(Some(&header), data)];
    let bomb = Shape::Lp(v1::Lp {
        subpackets: 1,
        sums: vec![v1::lp::SumCount { terms: 3, count: u32::MAX }],
    });
    for (chunks, expected) in [
        (vec![], Code::InvalidArgument),
        (vec![chunk(None, &[1])], Code::InvalidArgument),
        (one(good.clone(), &[]), Code::InvalidArgument),
        (one(good.clone(), &[0x80]), Code::InvalidArgument),
        (one(good.clone(), &[1, 0]), Code::InvalidArgument),
        (one(good.clone(), &vec![0; 2 << 20]), Code::InvalidArgument),
        (vec![chunk(Some(&good), &[]), chunk(Some(&good), &[1])], Code::InvalidArgument),
        (one(QueryHeader { block_size: 0, ..good.clone() }, &[1]), Code::InvalidArgument),
        (one(QueryHeader { first_stripe: u64::MAX, ..good.clone() }, &[1]), Code::InvalidArgument),
        (one(QueryHeader { shape: None, ..good.clone() }, &[1]), Code::InvalidArgument),
        (
            one(QueryHeader { shape: Some(compact(u32::MAX)), ..good.clone() }, &[1]),
            Code::InvalidArgument,
        ),
        (one(QueryHeader { shape: Some(bomb), ..good.clone() }, &[]), Code::OutOfRange),
        (
            one(QueryHeader { digest: vec![0; 32].into(), ..good.clone() }, &[1]),
            Code::FailedPrecondition,
        ),
    ] {
        assert_eq!(code(&replica, stream::iter(chunks.clone())), expected, "{chunks:?}");
    }
    assert_eq!(replica.metric("answer_bytes_total"), 0);
    assert_eq!(
        code(&replica, stream::iter(one(QueryHeader { block_size: u32::MAX, ..good }, &[1]))),
        Code::Ok
    );
}

#[test]
fn a_malformed_or_oversized_query_of_labels_is_refused_at_its_header_in_little_memory() {
    let world = World::with_files(&[1000; 8]);
    let replica = world.replica("--store store --max-query-size 1MiB");
    let before = replica.process.reading("status", "VmHWM");
    let (most, malformed) = (u32::MAX, Code::InvalidArgument);
    for ([subpackets, labels, rows, sent], expected) in [
        ([0, 2, 1, 1], malformed),
        ([most, 2, 1, 1], malformed),
        ([1, most, 1, 1], malformed),
        ([1, 8, 8, 8], malformed),
        ([1, 99, 9, 9], malformed),
        ([1, 9, 8, 9], malformed),
        ([1 << 18, 1 << 22, 1 << 21, 1], malformed),
        ([1 << 18, 1 << 30, 1 << 20, 1 << 19], Code::OutOfRange),
    ] {
        let shape = Shape::Labels(v1::Labels { subpackets, labels, rows, sent });
        let first = stream::iter([chunk(Some(&header(&replica, shape.clone(), 1000)), &[])]);
        assert_eq!(code(&replica, first.chain(stream::pending())), expected, "{shape:?}");
    }
    assert!(replica.process.reading("status", "VmHWM") < before + 8 * MIB);

    let shape = Shape::Labels(v1::Labels { subpackets: 1, labels: 3, rows: 2, sent: 1 });
    let query =
        |bytes: &[u8]| stream::iter([chunk(Some(&header(&replica, shape.clone(), 1000)), bytes)]);
    assert_eq!(
        [&[0, 0b11][..], &[0, 0b10]].map(|bytes| code(&replica, query(bytes))),
        [malformed, Code::Ok]
    );
}

#[test]
fn each_stated_limit_is_told_and_refuses_at_the_header() {
    let world = World::with_files(&[1000; 8]);
    for flag in [
        "--max-query-size 3",
        "--max-stripe-size 3999",
        "--max-answer-size 3999",
        "--max-work 80000",
    ] {
        let replica = world.replica(&format!("--store store {flag}"));
        let told = RUNTIME
            .block_on(connect(&replica).get_info(GetInfoRequest {}))
            .unwrap()
            .into_inner()
            .limits
            .unwrap();
        let limit = flag.split(' ').nth(1).unwrap().parse().unwrap();
        assert!(
            [told.query_bytes, told.stripe_bytes, told.answer_bytes, told.work_bytes]
                .contains(&limit)
        );

        let never_ends = stream::iter([chunk(Some(&header(&replica, compact(4), 1000)), &[])])
            .chain(stream::pending());
        assert_eq!(code(&replica, never_ends), Code::OutOfRange, "{flag}");
        assert_eq!(
            code(&replica, stream::iter([chunk(Some(&header(&replica, compact(1), 1000)), &[1])])),
            Code::Ok
        );
    }
}

#[test]
fn a_full_server_refuses_at_once_and_a_client_tries_again() {
    let world = World::with_files(&[1000; 8]);
    let replicas = [world.replica("--store store --max-fetches 1"), world.replica("--store store")];
    world.client(&replicas, "list").succeeds();
    eventually("the place is free", || replicas[0].metric("active_fetches") == 0);
    let (occupant, chunks) = tokio::sync::mpsc::channel(1);
    let _reply = start(&replicas[0], tokio_stream::wrappers::ReceiverStream::new(chunks)).unwrap();
    assert_eq!(code(&replicas[0], stream::pending()), Code::ResourceExhausted);
    let catalog = RUNTIME.block_on(connect(&replicas[0]).get_catalog(GetCatalogRequest::default()));
    assert_eq!(catalog.unwrap_err().code(), Code::ResourceExhausted);

    let mut client = world.client(&replicas, "fetch --ids 1").start();
    eventually("the client is refused", || refusals(&replicas[0], "busy") > 2);
    drop(occupant);
    client.exits(0, "");
}

#[test]
fn connections_are_limited_and_idle_ones_closed() {
    let world = World::with_files(&[1000]);
    let replica = world.replica("--store store --max-connections 2 --client-timeout 3s");
    let mut sockets = [(); 3].map(|()| TcpStream::connect(&replica.address).unwrap());
    assert_eq!(sockets[2].read(&mut [0]).unwrap(), 0);
    assert_eq!(refusals(&replica, "connections"), 1);
    eventually("the idle ones are closed", || replica.metric("connections") == 0);
    world.client(&[&replica], "health").succeeds();
}

#[test]
fn a_slow_sender_loses_its_place() {
    let world = World::with_files(&[10; 800]);
    let replica = world.replica("--store store --client-timeout 1s");
    let first = || stream::iter([chunk(Some(&header(&replica, compact(8), 10)), &[])]);
    let drip = stream::repeat(chunk(None, &[0]))
        .then(|byte| async { (tokio::time::sleep(Duration::from_millis(100)).await, byte).1 });
    for endless in
        [stream::pending().boxed(), drip.boxed(), stream::repeat(chunk(None, &[])).boxed()]
    {
        assert_ne!(code(&replica, first().chain(endless)), Code::Ok);
    }
    eventually("all three are counted", || {
        refusals(&replica, "slow") + refusals(&replica, "gone") == 3
    });
    assert!(refusals(&replica, "slow") > 0);
}

#[test]
fn a_slow_reader_holds_back_the_work_and_loses_its_place() {
    let world = World::with_files(&[64 * MIB]);
    let replica = world.replica("--store store --client-timeout 2s");
    let _unread =
        start(&replica, stream::iter([chunk(Some(&header(&replica, compact(1), 1 << 20)), &[1])]))
            .unwrap();
    eventually("it is cut off", || {
        refusals(&replica, "slow") == 1
            && replica.metric("connections") + replica.metric("active_fetches") == 0
    });
    assert!(replica.metric("answer_bytes_total") < 16 * MIB);
}

#[test]
fn an_answer_that_is_not_read_ends_however_busy_its_connection_is() {
    let world = World::with_files(&[16 * MIB]);
    let replica = world.replica("--store store --client-timeout 200ms");
    let whole = header(&world.replica("--store store"), compact(1), 1 << 20);
    let last_stripe = QueryHeader { first_stripe: 15, ..whole.clone() };
    let (mut client, mut unread) = (connect(&replica), Vec::new());
    eventually("it is cut off", || {
        // On a busy machine, so short a timeout may also close the connection for idleness.
        if replica.metric("active_fetches") == 0 {
            unread.push(RUNTIME.block_on(client.answer(stream::iter([chunk(Some(&whole), &[1])]))));
        }
        let other = client.answer(stream::iter([chunk(Some(&last_stripe), &[1])]));
        let _fails_at_last = RUNTIME.block_on(async { collect(other.await).await });
        std::thread::sleep(Duration::from_millis(50));
        refusals(&replica, "slow") > 0
    });
}

#[test]
fn a_reader_or_a_sender_that_is_slow_and_steady_is_served() {
    // A chunk takes twice the timeout, where one of 1 MiB at 14 kB/s takes 1.25 times the default.
    let slow = Shaping { bytes_per_second: Some(256.0 * KIB as f64), ..Shaping::default() };
    let world = World::with_files(&[4 * MIB]);
    let replicas =
        [world.replica("--store store --client-timeout 2s"), world.replica("--store store")];
    let relay = Relay::shaped(&replicas[0], slow);
    let mut reader = world
        .client(&[&relay.address, &replicas[1].address], "fetch --ids 1 --scheme xor --out out")
        .start();

    let many = World::with_files(&[1; 256]);
    let listener = many.replica("--store store --client-timeout 2s");
    let shape = Shape::Threshold(v1::Threshold { subpackets: 16, rounds: 256 });
    let query = chunk(Some(&header(&listener, shape, 1)), &vec![1; MIB as usize]);
    let sender = Relay::shaped(&listener, slow);
    let reply = RUNTIME.block_on(connect(&sender).answer(stream::iter([query])));
    assert_eq!(RUNTIME.block_on(collect(reply)).unwrap().len(), 256);

    reader.exits(0, "");
    world.assert_fetched("in", "out", [1]);
    assert_eq!((refusals(&replicas[0], "slow"), relay.state().accepted.len()), (0, 1));
}

#[test]
fn one_address_takes_no_more_than_its_share_and_leaves_room_for_another() {
    let world = World::with_files(&[1000]);
    let replica = world.replica("--store store --max-per-address 2");
    let from = |host: u8| {
        let _inside = RUNTIME.enter();
        let endpoint = Channel::from_shared(format!("http://{}", replica.address)).unwrap();
        PirClient::new(endpoint.local_address(Some([127, 0, 0, host].into())).connect_lazy())
    };
    let answer =
        |client: &mut PirClient<Channel>| RUNTIME.block_on(client.answer(stream::pending()));

    let [mut first, mut second, mut third] = [(); 3].map(|()| from(2));
    let _held = [answer(&mut first).unwrap(), answer(&mut first).unwrap()];
    assert_eq!(answer(&mut second).unwrap_err().code(), Code::ResourceExhausted);
    assert!(RUNTIME.block_on(third.get_info(GetInfoRequest {})).is_err());
    assert_eq!((refusals(&replica, "address"), replica.metric("connections")), (2, 2));
    assert!(answer(&mut from(3)).is_ok());
}
