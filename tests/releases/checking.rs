use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use abpir_client::{Client, ClientBuilder, Reason, Server};
use abpir_format::Date;

use super::*;

fn get(world: &World, replicas: &[impl AsRef<str>], flags: &str) -> std::process::Command {
    world.client(replicas, &format!("get {} --publisher list.pub {flags}", key_of(50)))
}

fn library(world: &World, replicas: &[Replica]) -> ClientBuilder {
    let servers = replicas.iter().map(|replica| Server::new(&replica.address));
    let publisher = String::from_utf8(world.read("list.pub")).unwrap().parse().unwrap();
    servers.fold(Client::builder(), ClientBuilder::server).publisher(publisher)
}

#[test]
fn rule_12_a_store_counts_only_under_the_publisher_s_key() {
    let world = World::with_key();
    world.publish(0..100);
    let followers = ["a", "b"].map(|data| world.follower("site", data));
    followers.iter().for_each(|replica| replica.reaches(1));
    assert_eq!(get(&world, &followers, "--dry-run --json").succeeds().json()["release"], 1);
    world.client(&followers, "health --publisher list.pub").succeeds();

    world.tool("keygen --out keys/other").succeeds();
    world.write("keys/client.toml", "publisher = \"other.pub\"");
    for line in ["get a", "list", "fetch a", "health"] {
        world
            .client(&followers, &format!("{line} --publisher keys/other.pub"))
            .fails(4, "another key");
    }
    world.client(&followers, "get a --config keys/client.toml").fails(4, "another key");
    assert_eq!(followers[0].queries(), 0);

    // A server that was given the store by hand does beside one that shows its statement.
    let by_hand = world.replicas(2);
    get(&world, &by_hand, "--no-cache").fails(4, "no signature");
    get(&world, &[&by_hand[0], &followers[0]], "--no-cache").succeeds();
    // So do two, for a client that has seen the statement before.
    get(&world, &by_hand, "").succeeds();
}

#[test]
fn rule_7_a_single_server_gets_a_query_whether_its_release_has_the_file_or_not() {
    let world = World::with_key();
    world.write_files("in", &[100; 2]);
    world.tool("pack in --out store").succeeds();
    world.tool("publish store --key list.key --to site").succeeds();
    let alone = [world.follower("site", "data")];
    alone[0].reaches(1);
    world.client(&alone, "fetch absent --single-server --publisher list.pub").fails(2, "absent");
    assert_eq!(alone[0].queries(), 1);
}

#[test]
fn rule_12_a_release_that_has_expired_is_refused_until_one_server_has_it_renewed() {
    let world = World::with_key();
    let release = world.publish(0..100);
    let mut replicas = ["a", "b"].map(|data| world.idle_follower("site", data));
    let expired = world.signed(&Release { expires: Date::from_seconds(9), ..release });
    replicas.iter().for_each(|replica| replica.reaches(1));
    for name in ["site/latest", "a/held/0-1.release", "b/held/0-1.release"] {
        world.swap_in(name, &expired);
    }
    for replica in &mut replicas {
        replica.kill();
        replica.revive();
        replica.refuses("expired", 1);
    }
    get(&world, &replicas, "").fails(4, "expired at 1970-01-01T00:00:09Z; the clock here says 20");
    world.client(&replicas, &format!("get {}", key_of(50))).succeeds();

    world.tool("publish store --key list.key --to site").succeeds();
    replicas[1].reload("serving a release");
    get(&world, &replicas, "").succeeds();
}

#[test]
fn rule_12_no_server_takes_a_client_back_to_an_older_release() {
    let world = World::with_key();
    world.publish(0..100);
    world.copy_folder("site", "stale");
    let stale = ["a", "b"].map(|data| world.follower("stale", data));
    world.publish(0..101);
    let fresh = ["c", "d"].map(|data| world.follower("site", data));
    stale.iter().for_each(|replica| replica.reaches(1));
    fresh.iter().for_each(|replica| replica.reaches(2));

    get(&world, &stale, "").succeeds();
    // A miss counts as a use like a hit.
    world.client(&fresh, "get none --publisher list.pub").fails(1, "");
    get(&world, &stale, "--connect-timeout 2s").fails(4, "older than version 2");
    get(&world, &[&fresh[0], &fresh[1], &stale[0]], "--stragglers 1").succeeds();
    get(&world, &stale, "--no-cache").succeeds();
    world.write("a-file", "");
    get(&world, &fresh, "--cache-dir a-file").fails(5, "cannot keep track");
}

#[test]
fn rule_12_a_client_with_no_cache_remembers_for_as_long_as_it_lasts() {
    let world = World::with_key();
    world.publish(0..100);
    let old = world.read("site/latest");
    world.publish(0..101);
    let mut replicas = ["a", "b"].map(|data| world.follower("site", data));
    replicas.iter().for_each(|replica| replica.reaches(2));
    let client = library(&world, &replicas).build_blocking().unwrap();
    assert_eq!(client.get(["a"]).unwrap().report().release(), Some(2));

    world.swap_in("site/latest", &old);
    for (replica, data) in replicas.iter_mut().zip(["a", "b"]) {
        replica.kill();
        fs::remove_dir_all(world.path(data)).unwrap();
        replica.revive();
        replica.reaches(1);
    }
    assert_eq!(client.clone().get(["a"]).unwrap_err().reason(), Reason::OlderRelease);
}

#[test]
fn no_lookup_fails_while_two_replicas_update_at_different_times() {
    const RELEASES: u64 = 6;
    let world = World::with_key();
    // Version v holds the keys from v on, so each answer shows which version it is from.
    world.publish(1..3000);
    let replicas = ["a", "b"].map(|data| world.idle_follower("site", data));
    replicas.iter().for_each(|replica| replica.reaches(1));
    let client = library(&world, &replicas).cache(world.path("cache")).build_blocking().unwrap();
    let clients = [client.connect().unwrap(), client.clone(), client];

    let is_over = AtomicBool::new(false);
    let look_up = |client: &abpir_client::blocking::Client| {
        let mut versions = Vec::new();
        while !is_over.load(Relaxed) {
            let lookup = client.get((1..=RELEASES).map(key_of)).unwrap_or_else(|e| panic!("{e}"));
            let first = lookup.records().iter().position(Option::is_some).unwrap() as u64 + 1;
            assert_eq!(lookup.report().release(), Some(first));
            versions.push(first);
        }
        versions
    };
    thread::scope(|scope| {
        let lookers = clients.each_ref().map(|client| scope.spawn(move || look_up(client)));
        for version in 2..=RELEASES {
            world.publish(version..3000);
            for replica in [&replicas[version as usize % 2], &replicas[1 - version as usize % 2]] {
                replica.reload("serving a release");
                let before = replica.metric("fetches_total");
                eventually("more lookups have passed", || {
                    replica.metric("fetches_total") > before + 20
                        || lookers.iter().any(|l| l.is_finished())
                });
            }
        }
        is_over.store(true, Relaxed);
        for versions in lookers.map(|looker| looker.join().unwrap()) {
            assert!(versions.is_sorted() && versions.first() < versions.last(), "{versions:?}");
        }
    });
}
