//! Stalls, drops, kills and full disks.

use std::{fs, io::Write, net::TcpListener};

use crate::{mock::*, support::*};

const FETCH: &str = "fetch --ids 2 --scheme compact --out out";

/// A fetch that is stuck a few stripes in, until the relay to its first server is cut or released.
fn fetch_under_way(world: &World, replicas: &[Replica], flags: &str) -> (Relay, Running) {
    let relay = Relay::holding(&replicas[0], 6 * MIB);
    let client =
        world.client(&[&relay.address, &replicas[1].address], &format!("{FETCH} {flags}")).start();
    relay.wait_until_held();
    (relay, client)
}

/// Large enough that a server cannot put a whole answer into the buffers on the way.
fn large_files() -> World {
    World::with_files(&[48 * MIB; 2])
}

#[test]
fn a_server_that_stalls_after_its_headers_is_named() {
    let world = World::with_files(&[100; 3]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    mocks[1].on_answer(|_, _| stall());
    world
        .client(&mocks, &format!("{FETCH} --idle-timeout 2s"))
        .fails(3, &format!("{} stalled", mocks[1].address));
    assert_eq!((mocks[1].take().1.len(), world.files_in("out").len()), (1, 0));
}

#[test]
fn a_slow_but_moving_server_finishes() {
    let world = World::with_files(&[MIB; 2]);
    let replicas = world.replicas(2);
    // Its one chunk takes two and a half idle timeouts to arrive.
    let slow = Relay::shaped(
        &replicas[0],
        Shaping { bytes_per_second: Some(MIB as f64 / 5.0), ..Shaping::default() },
    );
    world
        .client(&[&slow.address, &replicas[1].address], &format!("{FETCH} --idle-timeout 2s"))
        .succeeds();
    world.assert_fetched("in", "out", [2]);
}

#[test]
fn a_server_that_accepts_no_connection_is_named() {
    let world = World::with_files(&[100; 3]);
    let (replica, deaf) =
        (world.replica("--store store"), TcpListener::bind((fresh_host(), 0)).unwrap());
    let address = deaf.local_addr().unwrap().to_string();
    world
        .client(&[&replica.address, &address], FETCH)
        .fails(3, &format!("{address} is unreachable: no reply within 5s"));
}

#[test]
fn a_restarted_server_resumes_at_the_last_whole_stripe() {
    let world = large_files();
    let mut replicas = world.replicas(2);
    let (relay, mut client) = fetch_under_way(&world, &replicas, "");
    eventually("five stripes are spooled", || client.reading("io", "wchar") >= 5 * MIB);
    replicas[0].kill();
    relay.cut();
    eventually("the client tries again", || relay.state().accepted.len() > 2);
    replicas[0].revive();
    client.exits(0, "");
    world.assert_fetched("in", "out", [2]);
    assert!((42 * MIB..=43 * MIB).contains(&replicas[0].metric("answer_bytes_total")));
    assert_eq!(replicas[1].queries(), 1);
}

#[test]
fn a_server_that_stays_down_fails_the_fetch_after_bounded_retries() {
    let world = large_files();
    let mut replicas = world.replicas(2);
    let (relay, mut client) = fetch_under_way(&world, &replicas, "--idle-timeout 3s");
    replicas[0].kill();
    relay.cut();
    client.exits(3, &relay.address);
    assert!(relay.state().accepted.len() < 12 && !world.path("out").exists());
}

#[test]
fn a_changed_store_starts_over() {
    let world = large_files();
    let mut replicas = world.replicas(2);
    let (relay, mut client) = fetch_under_way(&world, &replicas, "");
    world.write_files("new", &[100; 2]);
    world.write("new/0-shifts-the-ids", "");
    world.tool("pack new --out store").succeeds();
    replicas[0].kill();
    replicas[0].revive();
    relay.cut();
    eventually("the client finds the servers at odds", || relay.state().accepted.len() > 3);
    replicas[1].reload("serving the reloaded store");
    client.exits(0, "");
    world.assert_fetched("new", "out", [2]);
}

#[test]
fn a_broken_catalog_download_is_tried_again() {
    let world = World::with_files(&[100; 3]);
    let replica = world.replica("--store store");
    let (mocks, first) = (Mock::several(&replica, 2), std::sync::Mutex::new(Some(())));
    mocks[0].on_catalog(move |bytes| {
        first.lock().unwrap().take().map_or(send(bytes), |()| fail(tonic::Status::unavailable("")))
    });
    world.client(&mocks, FETCH).succeeds();
    assert_eq!(mocks[0].take().0.iter().filter(|call| **call == Call::Catalog).count(), 2);
}

#[test]
fn an_interrupted_or_killed_client_leaves_no_file() {
    let world = large_files();
    let (replicas, before) = (world.replicas(2), world.files_in("."));
    for (signal, code) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let (_relay, mut client) = fetch_under_way(&world, &replicas, "--no-cache");
        client.signal(signal);
        assert_eq!((client.wait().code, &world.files_in(".")), (code, &before));
    }
}

/// A limit on file size makes writes fail as they do on a full disk.
fn with_little_room(world: &World, program: &str, line: &str) -> std::process::Command {
    let mut command = world.command("sh", "-c");
    command.args([&format!("trap '' XFSZ; ulimit -f 1024; exec \"$0\" {line}"), program]);
    command
}

#[test]
fn a_full_disk_leaves_no_file_and_the_old_store() {
    let world = World::with_files(&[2 * MIB; 3]);
    let (replicas, store, before) =
        (world.replicas(2), hash(&world.path("store")), world.files_in("."));
    // One message waits in memory and fails when it is cut out; three fail in the spool.
    for ids in ["1", "1-3"] {
        let line = format!(
            "fetch --ids {ids} --no-cache --servers {},{}",
            replicas[0].address, replicas[1].address
        );
        with_little_room(&world, env!("CARGO_BIN_EXE_abpir-client"), &line)
            .fails(1, "cannot write");
    }
    with_little_room(
        &world,
        env!("CARGO_BIN_EXE_abpir"),
        "pack in --out store --message-size 1KiB",
    )
    .fails(1, "cannot write store");
    assert_eq!((hash(&world.path("store")), world.files_in(".")), (store, before));
}

#[test]
fn a_killed_pack_leaves_the_old_store_whole() {
    let world = World::with_files(&[100]);
    world.create("in/sparse").set_len(64 * GIB).unwrap();
    let (store, before) = (hash(&world.path("store")), world.files_in("."));
    let mut pack = world.tool("pack in --out store").start();
    eventually("it writes", || pack.reading("io", "wchar") > MIB);
    pack.signal(Signal::KILL);
    assert_eq!(
        (pack.wait().code, hash(&world.path("store")), world.files_in(".")),
        (None, store, before)
    );
}

#[test]
fn copying_over_a_served_store_gives_an_error_and_no_wrong_byte() {
    let world = large_files();
    let mut replicas = world.replicas(2);
    let (relay, mut client) = fetch_under_way(&world, &replicas, "");
    world.tool("pack in --out whole").succeeds();
    world.create("store").write_all(b"what cp has written so far").unwrap();
    relay.release();
    client.exits(4, "overwritten");
    world.client(&replicas, FETCH).fails(4, "overwritten");
    eventually("it reports ill health", || {
        world.client(&replicas[..1], "health").start().wait().code == Some(3)
    });
    assert!(
        replicas[0].http("/healthz").starts_with("HTTP/1.1 503") && !world.path("out").exists()
    );

    fs::copy(world.path("whole"), world.path("store")).unwrap();
    for replica in &mut replicas {
        assert!(replica.process.is_running());
        replica.reload("serving the reloaded store");
    }
    world.client(&replicas, FETCH).succeeds();
    world.assert_fetched("in", "out", [2]);
}
