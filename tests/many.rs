//! Many messages in one pass, and many clients in one pass.

use std::thread;

use crate::{mock::*, support::*};

fn with_records(count: u64) -> World {
    let world = World::new();
    world.write_records("records.csv", count, 200);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    world
}

/// Looks up every `step`th key below `count`, checks the records and returns the line with the cost.
fn look_up(
    world: &World,
    servers: &[impl AsRef<str>],
    count: u64,
    step: usize,
    flags: &str,
) -> String {
    let keys: Vec<_> = (0..count).step_by(step).map(key_of).collect();
    let output = world.client(servers, &format!("get --json {flags}")).args(&keys).succeeds();
    let found = output.json();
    for (key, found) in keys.iter().zip(found.as_array().unwrap()) {
        assert!(found["record"]["value"].as_str().unwrap().starts_with(key.as_str()), "{key}");
    }
    output.stderr
}

#[test]
fn hundreds_of_keys_take_one_query() {
    let world = with_records(100_000);
    let replicas = world.replicas(3);
    for (servers, queries) in [(2, 1), (3, 2)] {
        let cost = look_up(&world, &replicas[..servers], 100_000, 200, "");
        assert!(cost.contains("scheme forest") && replicas[0].queries() == queries, "{cost}");
    }
}

#[test]
fn a_server_that_does_not_know_the_shape_is_never_sent_it() {
    let world = with_records(20_000);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    // A released server leaves the field out.
    mocks[1].on_info(|info, _| info.limits.as_mut().unwrap().shapes = 0);
    assert!(look_up(&world, &mocks, 20_000, 1000, "").contains("scheme compact"));
    mocks.iter().for_each(|mock| drop(mock.take()));
    for scheme in ["forest", "lp-sampled"] {
        world.client(&mocks, &format!("get a b --scheme {scheme}")).fails(2, "too old");
    }
    assert!(mocks.iter().all(|mock| mock.take().1.is_empty()));
}

#[test]
fn lp_sampled_beats_one_minus_one_over_n_on_the_wire() {
    let world = World::with_files(&[256 * KIB; 300]);
    let relays: Vec<_> = world.replicas(2).into_iter().map(|r| (Relay::to(&r), r)).collect();
    let addresses: Vec<_> = relays.iter().map(|relay| &relay.0).collect();
    let fetched = world.client(&addresses, "fetch --ids 101-220 --out out --json").succeeds();
    world.assert_fetched("in", "out", 101..=220);
    let counted: u64 = addresses.iter().map(|relay| relay.bytes()).sum();
    let rate = (120 * 256 * KIB) as f64 / counted as f64;
    assert!(fetched.json()["scheme"] == "lp-sampled" && rate > 0.57, "{rate}");
}

#[test]
fn rule_7_a_batch_too_large_to_hash_as_it_arrives_is_still_verified_whole() {
    let world = World::new();
    world.write("in/large", vec![7; 60_000]);
    world.write("in/other", vec![8; 60_000]);
    world.tool("pack in --out store --message-size 10").succeeds();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let fetch = || world.client(&mocks, "fetch --names other --scheme forest --out -");
    assert_eq!(fetch().succeeds().stdout.as_bytes(), [8; 60_000]);
    assert_eq!(mocks[0].take().1.len(), 1);
    for position in [0, 31_234, 59_999] {
        mocks[1].lie_at(position);
        assert_eq!(fetch().fails(4, "verification failed").stdout, "");
    }
}

#[test]
fn clients_that_share_passes_each_get_their_own_files_while_one_reads_nothing() {
    let world = World::with_files(&[256 * KIB; 256]);
    let replicas = [(); 2].map(|()| world.replica("--store store --threads 1 --client-timeout 1h"));
    let held = Relay::holding(&replicas[0], 64 * KIB);
    let line = "fetch --ids 1 --idle-timeout 1h --out held";
    let mut slow = world.client(&[&held.address, &replicas[1].address], line).start();
    held.wait_until_held();

    let fetch = |id: u64| {
        let (scheme, out) = (["compact", "forest", "threshold"][id as usize % 3], id.to_string());
        let line = format!("fetch --ids {id} --scheme {scheme} --out {out} --force");
        world.client(&replicas, &line).succeeds();
        world.assert_fetched("in", &out, [id]);
    };
    eventually("a pass is shared", || {
        thread::scope(|scope| (2..14).for_each(|id| drop(scope.spawn(move || fetch(id)))));
        replicas[0].metric("parts_answered_total") > replicas[0].metric("parts_read_total")
    });
    held.release();
    slow.exits(0, "");
    world.assert_fetched("in", "held", [1]);
}
