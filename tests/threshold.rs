//! Colluding, lying and missing servers.

use serde_json::json;
use tonic::Status;

use crate::{mock::*, support::*};

/// With this idle timeout, a client that waited for a stalled server would hang the test.
const PATIENT: &str = "--idle-timeout 1h --json --force --out out";

fn servers(count: usize) -> (World, Replica, Vec<Mock>) {
    let world = World::with_files(&[&[2 * MIB, 2 * MIB, 7, 0][..], &[MIB + 1; 6]].concat());
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, count);
    (world, replica, mocks)
}

/// So that a liar's answer is among the first, however busy the machine is.
fn hold_back(mocks: &[Mock]) {
    mocks.iter().for_each(|mock| mock.on_answer(|bytes, _| after(300, send(bytes))));
}

#[test]
fn seven_processes_with_a_liar_and_a_staller() {
    let world = World::with_files(&[8 * MIB; 6]);
    let mut altered = std::fs::read(world.path("store")).unwrap();
    (0..6 * 8).for_each(|mebibyte| altered[5000 + (mebibyte << 20)] ^= 1);
    world.write("altered", altered);
    let (honest, liar) = (world.replicas(6), world.replica("--store altered --skip-verify"));
    let staller = Relay::holding(&honest[0], 3 * MIB);
    let servers: Vec<_> = [&liar.address, &staller.address]
        .into_iter()
        .chain(honest[1..].iter().map(|r| &r.address))
        .collect();

    let line = format!("fetch --ids 2,5 --collusion 2 --byzantine 1 --stragglers 1 {PATIENT}");
    let output =
        world.client(&servers, &line).fails(0, &format!("{} sent wrong answers", liar.address));
    world.assert_fetched("in", "out", [2, 5]);
    let report = output.json();
    assert_eq!(
        [&report["scheme"], &report["rate"], &report["liars"]],
        [&json!("threshold"), &json!("2/7"), &json!([liar.address])]
    );
    assert!(report["missing"].as_array().unwrap().contains(&json!(staller.address)));
}

#[test]
fn the_same_faults_end_alike_for_every_file() {
    let (world, _replica, mocks) = servers(6);
    let fetch = |ids: &str| {
        world.client(&mocks, &format!("fetch --ids {ids} --byzantine 1 --stragglers 1 {PATIENT}"))
    };
    hold_back(&mocks);
    mocks[1].lie_at(1_500_000);
    mocks[4].on_answer(|bytes, _| send_then(&bytes[..1000], stall()));
    for ids in ["1,2", "3,4", "1,10"] {
        assert_eq!(fetch(ids).succeeds().json()["liars"], json!([mocks[1].address]));
    }
    world.assert_fetched("in", "out", [1, 2, 3, 4, 10]);

    // Past B liars it fails, and writes nothing.
    std::fs::remove_dir_all(world.path("out")).unwrap();
    mocks[4].lie_at(1_500_001);
    let failures =
        ["1,2", "3,4", "1,10"].map(|ids| fetch(ids).fails(4, "verification failed").stderr);
    assert!(failures.iter().all(|failure| *failure == failures[0]) && !world.path("out").exists());
}

#[test]
fn a_lie_in_a_stripe_that_was_decoded_without_it_is_still_caught() {
    let (world, _replica, mocks) = servers(4);
    mocks[0].on_answer(|bytes, _| {
        send_then(&bytes[..bytes.len() - 1], after(2000, send(bytes[bytes.len() - 1..].into())))
    });
    mocks[3].on_answer(|bytes, _| after(1000, send(flipped(bytes, 0))));
    let report =
        world.client(&mocks, &format!("fetch --ids 1 --byzantine 1 {PATIENT}")).succeeds().json();
    assert_eq!(report["liars"], json!([mocks[3].address]));
    world.assert_fetched("in", "out", [1]);
}

#[test]
fn a_liar_that_leaves_during_a_dispute_does_not_fail_the_fetch() {
    let (world, _replica, mocks) = servers(4);
    mocks[0].on_answer(|bytes, _| {
        send_then(&flipped(bytes, 0)[..600_000], after(500, fail(Status::invalid_argument(""))))
    });
    mocks[3].on_answer(|bytes, _| after(1500, send(bytes)));
    world.client(&mocks, &format!("fetch --ids 1 --byzantine 1 {PATIENT}")).succeeds();
    world.assert_fetched("in", "out", [1]);
}

#[test]
fn a_server_that_fell_behind_takes_over_from_one_that_stalls() {
    let (world, _replica, mocks) = servers(3);
    mocks[0].on_answer(|bytes, _| send_then(&bytes[..MIB as usize + 5], stall()));
    mocks[2].on_answer(|bytes, _| after(500, send(bytes)));
    world.client(&mocks, &format!("fetch --ids 2 --stragglers 1 {PATIENT}")).succeeds();
    world.assert_fetched("in", "out", [2]);
}

#[test]
fn a_server_that_is_faulty_from_the_start_does_not_block_the_fetch() {
    type Fault = fn(&Mock);
    let faults: [(Fault, &str); 6] = [
        (
            |mock| {
                mock.on_info(|info, _| {
                    info.store_headers[0] = flipped(info.store_headers[0].to_vec(), 60).into()
                })
            },
            "another store",
        ),
        (|mock| mock.on_info(|info, _| info.limits = Some(Default::default())), "states limits"),
        (
            |mock| mock.on_info(|info, _| info.limits.as_mut().unwrap().stripe_bytes = 1),
            "states limits",
        ),
        (|mock| mock.on_catalog(|bytes| send(flipped(bytes, 0))), "catalog does not match"),
        (|mock| mock.on_catalog(|_| stall()), ""),
        (
            |mock| {
                mock.on_answer(|_, _| {
                    Box::pin(futures_util::stream::repeat(Ok(Default::default())))
                })
            },
            "too slow",
        ),
    ];
    let (world, replica, mut mocks) = servers(4);
    for (fault, warning) in faults {
        for flag in ["--byzantine 1", "--stragglers 1"] {
            mocks[0] = Mock::of(&replica);
            fault(&mocks[0]);
            world
                .client(&mocks, &format!("fetch --ids 2 --no-cache {flag} {PATIENT}"))
                .fails(0, warning);
            world.assert_fetched("in", "out", [2]);
        }
    }
}

#[test]
fn limits_that_clash_only_with_those_of_the_others_count_against_their_server() {
    let world = World::with_files(&[10_000; 4]);
    // Small stripes are much work, so no plan suits both kinds of server.
    let limits = ["--max-work 500KB", "--max-stripe-size 100", "--max-stripe-size 100"];
    let replicas = limits.map(|limit| world.replica(&format!("--store store {limit}")));
    world
        .client(&replicas, &format!("fetch --ids 2 --stragglers 1 {PATIENT}"))
        .fails(0, &format!("{} states limits", replicas[0].address));
    world.assert_fetched("in", "out", [2]);
}

#[test]
fn a_lagging_server_is_reported_and_uses_up_no_tolerance_unless_the_store_is_pinned() {
    let world = World::with_files(&[100; 3]);
    world.write_files("second", &[100; 3]);
    let new = world.tool("pack second --out new").succeeds();
    let replica = world.replica("--store new --previous-store store");
    let mocks = Mock::several(&replica, 4);
    mocks[0].on_info(|info, _| drop(info.store_headers.remove(0)));
    let fetch = |flags: &str| {
        world.client(&mocks, &format!("fetch --ids 1 --byzantine 1 {PATIENT} {flags}"))
    };
    fetch(&format!("--digest {}", new.digest())).fails(0, "holds another store");
    world.assert_fetched("second", "out", [1]);

    hold_back(&mocks);
    mocks[1].lie_at(0);
    assert_eq!(
        fetch("").fails(0, "not the newest store").json()["liars"],
        json!([mocks[1].address])
    );
    world.assert_fetched("in", "out", [1]);
}

#[test]
fn with_a_server_down_the_error_tells_how_to_go_on() {
    let world = World::with_files(&[1000; 9]);
    let mut replicas = world.replicas(3);
    assert_eq!(
        world.client(&replicas, "fetch --ids 1 --collusion 2 --out out --json").succeeds().json()["scheme"],
        "xor"
    );
    replicas[0].kill();
    world.client(&replicas, "fetch --ids 2").fails(3, "give --stragglers 1");
    world.client(&replicas, "fetch --ids 2 --collusion 2").fails(3, "needs 3 working servers");
    world
        .client(&replicas, "fetch --ids 2 --stragglers 1 --out out")
        .fails(0, &format!("warning: {} is unreachable", replicas[0].address));
    world.client(&replicas, "fetch --ids 3-9 --stragglers 1 --scheme all --out out").succeeds();
    world.assert_fetched("in", "out", 1..=9);
    replicas[1].kill();
    world.client(&replicas, "list --stragglers 1").fails(3, "unreachable");
}

#[test]
fn a_tolerance_is_never_silently_weakened() {
    let (world, _replica, mocks) = servers(3);
    for (flags, cause) in [
        ("--collusion 2 --scheme compact", "does not withstand colluding"),
        ("--stragglers 1 --scheme lp", "needs a right answer from every server"),
        ("--stragglers 1 --scheme threshold --addition-only", "--addition-only"),
        ("--byzantine 1", "need at least 4 servers"),
        ("--collusion 0", "at least 1"),
    ] {
        world.client(&mocks, &format!("fetch --ids 1 {flags}")).fails(2, cause);
        world.tool(&format!("plan --servers 3 --messages 9 {flags}")).fails(2, cause);
    }
    assert!(mocks.iter().all(|mock| mock.take().1.is_empty()));
}

#[test]
fn lookups_withstand_a_liar_too() {
    let world = World::new();
    world.write_records("records.csv", 2000, 40);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 5);
    hold_back(&mocks);
    mocks[2].lie_at(9);
    let output = world
        .client(&mocks, &format!("get {} --collusion 2 --byzantine 1 --json", key_of(5)))
        .fails(0, &mocks[2].address);
    assert_eq!(output.json()[0]["record"]["key"], key_of(5));
}
