//! The health protocol, `health --digest` and `info`.

use std::{io::Write, net::TcpStream, time::Duration};

use abpir_proto::v1::pir_client::PirClient;
use futures_util::stream;
use serde_json::json;
use tonic::{Code, transport::Channel};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};

use crate::{mock::*, support::*};

fn request(service: &str) -> HealthCheckRequest {
    HealthCheckRequest { service: service.into() }
}

fn check(monitor: &mut HealthClient<Channel>, service: &str) -> Result<ServingStatus, Code> {
    let reply = RUNTIME.block_on(monitor.check(request(service)));
    reply.map(|reply| reply.get_ref().status()).map_err(|status| status.code())
}

/// Each call of the result gives the next status, or `None` at the end.
fn watch(address: impl AsRef<str>, service: &str) -> impl FnMut() -> Option<ServingStatus> {
    let mut monitor = HealthClient::new(channel(address));
    let mut statuses = RUNTIME.block_on(monitor.watch(request(service))).unwrap().into_inner();
    move || RUNTIME.block_on(statuses.message()).unwrap().map(|reply| reply.status())
}

#[test]
fn a_service_that_the_server_lacks_is_unknown() {
    let world = World::with_files(&[100]);
    let replica = world.replica("--store store");
    let mut monitor = HealthClient::new(channel(&replica));
    let replies = ["", "abpir.v1.Pir", "other"].map(|service| check(&mut monitor, service));
    assert_eq!(
        replies,
        [Ok(ServingStatus::Serving), Ok(ServingStatus::Serving), Err(Code::NotFound)]
    );
    assert_eq!(watch(&replica, "other")(), Some(ServingStatus::ServiceUnknown));
}

#[test]
fn a_connection_that_carries_only_health_checks_is_not_idle() {
    let world = World::with_files(&[100]);
    let replica = world.replica("--store store --client-timeout 2s");
    let relay = Relay::to(&replica);
    let (mut monitor, mut next) = (HealthClient::new(channel(&relay)), watch(&relay, ""));
    assert_eq!(next(), Some(ServingStatus::Serving));
    for _ in 0..50 {
        assert_eq!(check(&mut monitor, ""), Ok(ServingStatus::Serving));
        std::thread::sleep(Duration::from_millis(100));
    }
    replica.process.signal(Signal::TERM);
    assert_eq!((next(), relay.state().accepted.len()), (Some(ServingStatus::NotServing), 2));
}

#[test]
fn a_server_that_drains_says_so_and_a_watch_does_not_hold_it_up() {
    let world = World::with_files(&[100]);
    let mut replica = world.replica("--store store --drain-timeout 1h --client-timeout 1h");
    let watched = channel(&replica);
    let (mut monitor, mut next) =
        (HealthClient::new(watched.clone()), watch(replica.address.clone(), ""));
    // It begins the preface of HTTP/2, and never ends it.
    let mut mute = TcpStream::connect(&replica.address).unwrap();
    mute.write_all(b"PRI").unwrap();
    assert_eq!(
        (check(&mut monitor, ""), next()),
        (Ok(ServingStatus::Serving), Some(ServingStatus::Serving))
    );
    let relay = Relay::to(&replica);
    let _under_way = RUNTIME.block_on(connect(&relay).answer(stream::pending())).unwrap();

    replica.process.signal(Signal::TERM);
    assert_eq!(next(), Some(ServingStatus::NotServing));
    assert_eq!(check(&mut monitor, ""), Ok(ServingStatus::NotServing));
    assert!(replica.http("/healthz").starts_with("HTTP/1.1 503"));
    eventually("a monitor's connection takes no fetch", || {
        let fetch = RUNTIME.block_on(PirClient::new(watched.clone()).answer(stream::empty()));
        fetch.is_err_and(|status| status.message().contains("stopping"))
    });
    relay.cut();
    assert_eq!(next(), None);
    assert!(!replica.process.exits(0, "draining").stderr.contains("deadline"));
}

#[test]
fn health_checks_the_digest_that_it_is_given() {
    let world = World::with_files(&[100]);
    let replicas = world.replicas(2);
    let digest = world.tool("verify store").succeeds().digest().to_owned();
    world.client(&replicas, &format!("health --digest {digest}")).succeeds();
    let wrong =
        world.client(&replicas, &format!("health --digest {}", "0".repeat(64))).fails(4, "");
    assert_eq!(wrong.stderr.matches(&format!("holds another store, {digest}")).count(), 2);
    let then_one_down = [&*replicas[0].address, "127.0.0.1:1"];
    world
        .client(&then_one_down, &format!("health --digest {}", "0".repeat(64)))
        .fails(4, "refused");
}

#[test]
fn a_busy_server_is_healthy() {
    let world = World::new();
    world.write("list", "a.example\n");
    let packed = world.tool("pack --records list --out store").succeeds();
    let replica = world.replica("--store store --max-fetches 1");
    let _occupant = RUNTIME.block_on(connect(&replica).answer(stream::pending())).unwrap();
    world.client(&[&replica], &format!("health --digest {}", packed.digest())).succeeds();
}

#[test]
fn info_tells_what_each_server_holds() {
    let world = World::with_files(&[100; 3]);
    world.write("people.csv", "name,e\u{1B}mail\nZoë,z@example.org\n");
    let packed =
        world.tool("pack --records people.csv --key name --ignore-case --out new").succeeds();
    let replica = world.replica("--store new --previous-store store --replica-id one");

    let info = world.client(&[&*replica.address, "127.0.0.1:1"], "info --json").fails(3, "").json();
    let [records, files] = [0, 1].map(|age| &info[0]["stores"][age]);
    assert_eq!([&info[0]["replica_id"], &info[0]["version"]], ["one", env!("CARGO_PKG_VERSION")]);
    assert_eq!([&records["digest"], &records["key"]], [packed.digest(), "name"]);
    assert_eq!(
        [&records["columns"], &records["ignore_case"]],
        [&json!(["name", "e\u{1B}mail"]), &json!(true)]
    );
    assert_eq!([&files["kind"], &files["entries"]], [&json!("files"), &json!(3)]);
    assert!(info[1]["error"].as_str().unwrap().contains("connection refused"));

    let liar = Mock::of(&replica);
    liar.on_info(|info, _| info.version = "\u{1B}[2J".repeat(1000));
    let text = world.client(&[&liar], "info").succeeds().stdout;
    assert!(
        text.contains(r"name, e\u{1b}mail") && !text.contains('\u{1B}') && text.len() < 1000,
        "{text}"
    );
    const STEERING: &str = "é\u{9B}2J\u{7F}\u{202E}x";
    liar.on_info(|info, _| info.version = STEERING.into());
    let printed = world.client(&[&liar], "info --json").succeeds();
    assert!(printed.stdout.contains(r"é\u009b2J\u007f\u202ex"), "{printed:?}");
    assert_eq!(printed.json()[0]["version"], STEERING);
    liar.on_catalog(|bytes| send(flipped(bytes, 8)));
    world.client(&[&liar], "info").fails(4, "a wrong catalog");
}
