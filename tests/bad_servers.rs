//! The client bounds all that a server can send.

use abpir_proto::v1::{Chunk, Info};
use futures_util::{StreamExt, stream};
use tonic::{Code, Status, codegen::http::HeaderMap, metadata::MetadataMap};

use crate::{mock::*, support::*};

const FETCH: &str = "fetch --ids 2 --no-cache --out out";

fn servers() -> (World, Replica, Vec<Mock>) {
    let world = World::with_files(&[1000; 4]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    (world, replica, mocks)
}

fn overwrite_header(info: &mut Info, offset: usize, bytes: &[u8]) {
    let mut header = info.store_headers[0].to_vec();
    header[offset..offset + bytes.len()].copy_from_slice(bytes);
    info.store_headers[0] = header.into();
}

fn forever(data: &'static [u8]) -> Reply {
    stream::repeat(Ok(Chunk { data: data.into() })).boxed()
}

#[test]
fn an_answer_of_the_wrong_length_fails() {
    let (world, _replica, mocks) = servers();
    type Tamper = fn(Vec<u8>) -> Reply;
    let cases: [(Tamper, &str); 4] = [
        (|bytes| send(bytes[1..].to_vec()), "too few bytes"),
        (|bytes| send_then(&bytes, send(vec![0])), "too many bytes"),
        (|_| forever(&[0; 1000]), "too many bytes"),
        (|_| send(Vec::new()), "too few bytes"),
    ];
    for (tamper, cause) in cases {
        mocks[1].on_answer(move |bytes, _| tamper(bytes));
        world
            .client(&mocks, FETCH)
            .fails(4, &format!("{} broke the protocol: it sent {cause}", mocks[1].address));
    }
    mocks[1].on_answer(|_, _| stream::iter([Ok(Chunk { data: vec![0; 2 << 20].into() })]).boxed());
    world.client(&mocks, FETCH).fails(3, "too large");
    assert!(!world.path("out").exists());
}

#[test]
fn heartbeats_alone_do_not_keep_a_fetch_alive() {
    let (world, _replica, mocks) = servers();
    mocks[1].on_answer(|_, _| {
        forever(&[])
            .then(|beat| async {
                (tokio::time::sleep(std::time::Duration::from_millis(5)).await, beat).1
            })
            .boxed()
    });
    world.client(&mocks, &format!("{FETCH} --idle-timeout 200ms")).fails(3, "stalled");
}

#[test]
fn a_catalog_must_match_the_digest() {
    let (world, _replica, mocks) = servers();
    mocks[0].on_catalog(|bytes| send(flipped(bytes, 0)));
    world.client(&mocks, FETCH).fails(4, "does not match the digest");
    mocks[0].on_catalog(|_| forever(&[0; 1000]));
    world.client(&mocks, FETCH).fails(4, "too many bytes");
    assert!(mocks.iter().all(|mock| mock.take().1.is_empty()));
}

#[test]
fn counts_and_sizes_in_a_header_are_bounded() {
    let (world, _replica, mocks) = servers();
    for (offset, value, code, cause) in [
        (8, 1 << 32 | 3, 4, "upgrade abpir"),
        (8, 1 << 32 | 2, 4, "unknown kind of store"),
        (16, u64::MAX, 4, "message count out of range"),
        (16, 1 << 28, 4, "its publisher must fix"),
        (24, u64::MAX, 4, "message size out of range"),
        (24, 1 << 40, 2, "no scheme fits"),
        (48, 1 << 40, 4, "catalog over 2 GiB"),
        (48, 2 << 30, 4, "too few bytes"),
    ] {
        let catalog =
            abpir_store::Store::open(&world.path("store")).unwrap().catalog().as_bytes().to_vec();
        mocks[0].on_catalog(move |_| send(catalog.clone()));
        mocks.iter().for_each(|mock| {
            mock.on_info(move |info, _| overwrite_header(info, offset, &u64::to_le_bytes(value)))
        });
        world.client(&mocks, FETCH).fails(code, cause);
    }
    mocks[0].on_info(|info, _| info.store_headers = vec![info.store_headers[0].clone(); 17]);
    world.client(&mocks, FETCH).fails(4, "its info is malformed");
}

#[test]
fn a_name_that_leaves_the_folder_is_refused_when_the_catalog_loads() {
    let (world, _replica, mocks) = servers();
    let catalog =
        abpir_store::Store::open(&world.path("store")).unwrap().catalog().as_bytes().to_vec();
    for name in ["../escaped", "/tmp/a.bin"] {
        let mut forged = catalog.clone();
        forged[4 * 32 + 22..][..10].copy_from_slice(name.as_bytes());
        let hash = blake3::hash(&forged);
        mocks.iter().for_each(|mock| {
            mock.on_info(move |info, _| overwrite_header(info, 56, hash.as_bytes()))
        });
        mocks[0].on_catalog(move |_| send(forged.clone()));
        world.client(&mocks, "list").fails(4, "not a plain relative path");
    }
}

#[test]
fn text_from_a_server_cannot_steer_the_terminal() {
    let world = World::new();
    world.write("in/a\u{1b}[2Jb\nc", "x");
    world.tool("pack in --out store").succeeds();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    for line in ["list", "fetch --ids 1"] {
        assert!(world.client(&mocks, line).succeeds().stdout.contains(r"a\u{1b}[2Jb\nc"));
    }
    mocks[0].on_answer(|_, _| {
        fail(Status::invalid_argument(format!("\u{1b}[2J\n{}", "x".repeat(2000))))
    });
    let refusal = world.client(&mocks, "fetch --ids 1 --force").fails(3, r"\u{1b}[2J\nxxx");
    assert!(refusal.stderr.len() < 600);
}

#[test]
fn a_status_is_given_in_plain_words_with_the_way_out() {
    use tonic::{Code, Status};
    let world = World::with_files(&[100; 2]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    for (code, words) in [
        (Code::PermissionDenied, "access is forbidden ({ca}); ask its operator for access"),
        (Code::Unauthenticated, "give any certificate with --cert and --key"),
        (Code::Unimplemented, "does not speak abpir.v1"),
        (Code::ResourceExhausted, "it is busy ({ca}); try again later"),
        (Code::Unknown, "the call failed"),
    ] {
        mocks[0].on_answer(move |_, _| fail(Status::new(code, "{ca}")));
        world.client(&mocks, "fetch --ids 1 --idle-timeout 1s").fails(3, words);
    }
}

#[test]
fn a_status_with_details_that_are_not_base64_is_an_error_like_any_other() {
    let (world, _replica, mocks) = servers();
    let mut headers = HeaderMap::new();
    headers.insert("grpc-status-details-bin", "!".parse().unwrap());
    let status =
        Status::with_metadata(Code::PermissionDenied, "", MetadataMap::from_headers(headers));

    let in_trailers = status.clone();
    mocks[1].on_answer(move |bytes, _| send_then(&bytes[..1], fail(in_trailers.clone())));
    world.client(&mocks, FETCH).fails(3, "access is forbidden");
    mocks[1].refuse_info(status);
    for line in [FETCH, "info"] {
        world.client(&mocks, line).fails(3, "access is forbidden");
    }
}

#[test]
fn a_catalog_of_records_that_is_too_large_is_not_even_asked_for() {
    let world = World::new();
    world.write("list", "a.example\n");
    world.tool("pack --records list --out store").succeeds();
    let replica = world.replica("--store store");
    let liar = Mock::of(&replica);
    liar.on_info(|info, _| overwrite_header(info, 48, &(MIB + 1).to_le_bytes()));
    world.client(&[&liar], "info").fails(4, "over 1 MiB");
    assert_eq!(liar.take().0, [Call::Info]);
}
