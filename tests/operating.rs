//! Signals, roll-outs, health and metrics.

use std::net::TcpStream;

use futures_util::stream;
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, server_reflection_client::ServerReflectionClient,
    server_reflection_request::MessageRequest, server_reflection_response::MessageResponse,
};

use crate::{mock::*, support::*};

const RELOADED: &str = "serving the reloaded store";

fn publish(world: &World, folder: &str, sizes: &[u64]) {
    world.write_files(folder, sizes);
    world.tool(&format!("pack {folder} --out store")).succeeds();
}

#[test]
fn sigterm_lets_a_fetch_finish_and_takes_no_new_one() {
    let world = World::with_files(&[48 * MIB; 2]);
    let mut replicas =
        [world.replica("--store store --drain-timeout 1h"), world.replica("--store store")];
    let relay = Relay::holding(&replicas[0], MIB);
    let mut client =
        world.client(&[&relay.address, &replicas[1].address], "fetch --ids 1 --out out").start();
    relay.wait_until_held();
    replicas[0].process.signal(Signal::TERM);
    eventually("it stops listening", || TcpStream::connect(&replicas[0].address).is_err());
    assert!(replicas[0].process.is_running());
    relay.release();
    client.exits(0, "");
    world.assert_fetched("in", "out", [1]);
    replicas[0].process.exits(0, "draining");
}

#[test]
fn sigterm_does_not_wait_for_a_client_that_never_hangs_up() {
    let world = World::with_files(&[100]);
    let mut replica = world.replica("--store store --drain-timeout 500ms --client-timeout 1h");
    let _endless = RUNTIME.block_on(connect(&replica).answer(stream::pending())).unwrap();
    replica.process.signal(Signal::TERM);
    replica.process.exits(0, "the drain deadline has passed");
}

#[test]
fn a_fetch_ends_on_the_old_store_and_the_next_sees_the_new() {
    // With this limit each message is a query of its own, and the second comes after the reload.
    let world = World::with_files(&[24 * MIB; 3]);
    let replicas = [(); 2].map(|()| world.replica("--store store --max-answer-size 24MiB"));
    let relay = Relay::holding(&replicas[0], MIB);
    let mut client = world
        .client(
            &[&relay.address, &replicas[1].address],
            "fetch --ids 1,3 --scheme compact --out old",
        )
        .start();
    relay.wait_until_held();
    publish(&world, "second", &[100; 3]);
    replicas.iter().for_each(|replica| replica.reload(RELOADED));
    relay.release();
    client.exits(0, "");
    world.assert_fetched("in", "old", [1, 3]);
    world.client(&replicas, "fetch --ids 1 --out new").succeeds();
    world.assert_fetched("second", "new", [1]);
}

#[test]
fn during_a_roll_out_the_client_takes_the_newest_store_that_all_hold() {
    let world = World::with_files(&[100; 2]);
    let replicas = [(); 3].map(|()| world.replica("--store store --keep-previous"));
    publish(&world, "second", &[100; 2]);
    for (replica, expected) in replicas.iter().zip(["in", "in", "second"]) {
        // A second signal for the same store must not push out the previous one.
        (0..2).for_each(|_| replica.reload(RELOADED));
        world.client(&replicas, "fetch --ids 1 --out out --force").succeeds();
        world.assert_fetched(expected, "out", [1]);
    }
}

#[test]
fn the_previous_store_stays_until_a_new_one_is_loaded() {
    let world = World::with_files(&[100; 2]);
    world.command("cp", "store old").succeeds();
    publish(&world, "second", &[100; 3]);
    let replicas = [world.replica("--store store --previous-store old")];
    let stores_after_reload = || {
        replicas[0].reload(RELOADED);
        let info = world.client(&replicas, "info --json").succeeds().json();
        info[0]["stores"].as_array().unwrap().len()
    };
    assert_eq!(stores_after_reload(), 2);
    publish(&world, "third", &[100; 4]);
    assert_eq!(stores_after_reload(), 1);
}

#[test]
fn a_bad_new_store_leaves_the_old_one_in_service() {
    let world = World::with_files(&[100; 2]);
    let replicas = world.replicas(2);
    std::fs::remove_file(world.path("store")).unwrap();
    world.write("store", "half a download");
    replicas[0].reload("cannot reload");
    world.client(&replicas, "fetch --ids 1 --out out").succeeds();
    world.assert_fetched("in", "out", [1]);
}

#[test]
fn metrics_name_the_version_the_stores_and_failed_reloads() {
    let world = World::with_files(&[100]);
    let replica = world.replica("--store store --keep-previous");
    let digest = || world.tool("verify store").succeeds().digest().to_owned();
    let holds = |digest: &str, age| {
        replica.metric(&format!("store_info{{digest=\"{digest}\",age=\"{age}\"}}"))
    };
    let reloads = || {
        ["failures_total", "failing"]
            .map(|name| replica.metric(&format!("reload_{name}{{what=\"store\"}}")))
    };
    let old = digest();
    assert_eq!(
        replica.metric(concat!("build_info{version=\"", env!("CARGO_PKG_VERSION"), "\"}")),
        1
    );

    std::fs::remove_file(world.path("store")).unwrap();
    replica.reload("cannot reload");
    assert_eq!((reloads(), holds(&old, 0)), ([1, 1], 1));
    publish(&world, "second", &[100]);
    replica.reload(RELOADED);
    assert_eq!(
        (reloads(), [holds(&digest(), 0), holds(&old, 1), holds(&old, 0)]),
        ([1, 0], [1, 1, 0])
    );
}

#[test]
fn a_store_that_is_touched_is_still_served_also_in_the_middle_of_a_fetch() {
    let world = World::with_files(&[48 * MIB; 2]);
    let replicas = world.replicas(2);
    let relay = Relay::holding(&replicas[0], MIB);
    let mut client =
        world.client(&[&relay.address, &replicas[1].address], "fetch --ids 1 --out out").start();
    relay.wait_until_held();
    world.command("touch", "-d 2001-01-01 store").succeeds();
    relay.release();
    client.exits(0, "");

    world.command("touch", "store").succeeds();
    world.client(&replicas, "health").succeeds();
    world.client(&replicas, "fetch --ids 2 --out out").succeeds();
    world.assert_fetched("in", "out", [1, 2]);
    assert_eq!(relay.state().accepted.len(), 1);
}

#[test]
fn a_store_that_is_written_to_in_the_middle_is_not_served() {
    let world = World::with_files(&[100_000; 2]);
    let replicas = world.replicas(2);
    world.command("dd", "if=/dev/zero of=store bs=1 seek=150000 count=16 conv=notrunc").succeeds();
    world.client(&replicas, "fetch --ids 1").fails(4, "overwritten");
    eventually("it is unhealthy", || replicas[0].http("/healthz").starts_with("HTTP/1.1 503"));
}

#[test]
fn the_previous_store_does_not_stand_in_for_one_that_is_overwritten() {
    let world = World::with_files(&[100_000; 2]);
    world.write_files("newer", &[100_000; 3]);
    world.tool("pack newer --out new").succeeds();
    let replicas = [(); 2].map(|()| world.replica("--store new --previous-store store"));
    world.command("cp", "store new").succeeds();
    world.client(&replicas, "list").fails(4, "overwritten");
    assert!(replicas[0].http("/healthz").starts_with("HTTP/1.1 503"));
    eventually("it is logged", || replicas[0].process.log().contains("was overwritten"));
}

#[test]
fn health_and_metrics_follow_the_server() {
    let world = World::with_files(&[1000; 8]);
    let mut command = world.server("");
    command.env("ABPIR_STORE", "store");
    let mut replicas = [Replica::start(command, "127.0.0.1:0"), world.replica("--store store")];
    assert_eq!(
        world.client(&replicas, "health").succeeds().stdout.matches("is serving").count(),
        2
    );
    assert!(replicas[0].http("/healthz").starts_with("HTTP/1.1 200"));

    world.client(&replicas, "fetch --ids 1,2 --scheme compact").succeeds();
    assert_eq!(replicas[0].queries(), 1);
    let names = [
        "fetches_total",
        "fetch_duration_seconds_count",
        "query_bytes_total",
        "answer_bytes_total",
    ];
    assert_eq!(names.map(|name| replicas[0].metric(name)), [1, 1, 2, 2000]);

    replicas[1].kill();
    world.client(&replicas, "health").fails(3, &replicas[1].address);
}

#[test]
fn reflection_lists_the_services() {
    let world = World::with_files(&[100]);
    let replica = world.replica("--store store");
    let request = ServerReflectionRequest {
        message_request: Some(MessageRequest::ListServices(String::new())),
        ..Default::default()
    };
    let mut client = ServerReflectionClient::new(channel(&replica));
    let mut replies = RUNTIME
        .block_on(client.server_reflection_info(stream::iter([request])))
        .unwrap()
        .into_inner();
    let reply = RUNTIME.block_on(replies.message()).unwrap().unwrap().message_response;
    let Some(MessageResponse::ListServicesResponse(list)) = reply else { panic!("{reply:?}") };
    for name in ["abpir.v1.Pir", "grpc.health.v1.Health"] {
        assert!(list.service.iter().any(|service| service.name == name));
    }
}
