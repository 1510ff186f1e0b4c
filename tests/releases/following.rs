use abpir_format::{Date, Delta};
use abpir_proto::v1::{GetInfoRequest, pir_client::PirClient};
use tonic::transport::Channel;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use super::{
    host::{Host, Manner},
    *,
};
use crate::mock::RUNTIME;

#[test]
fn a_follower_takes_the_whole_store_once_and_then_what_has_changed() {
    let world = World::with_key();
    let host = Host::of(world.path("site"), Manner::Honest);
    let replica = world.idle_follower(&host.url, "data");
    eventually("it has polled", || replica.metric(FAILURES) == 1);
    assert!(replica.http("/healthz").contains("503"));

    let first = world.publish(0..20_000);
    replica.reload("serving a release");
    assert_eq!(host.downloads()[0].2 as u64, first.header.file_len());

    world.publish(5..20_005);
    let third = world.publish(10..20_010);
    replica.reload("serving a release");
    let [(path, _, bytes)] = &host.downloads()[..] else { panic!("not one download") };
    assert!(path.ends_with(".delta") && *bytes < 20 * 20, "{path}: {bytes}");
    assert_eq!(
        world.read(&format!("data/held/{}.store", third.header.digest())),
        world.read("store")
    );

    let info = world.client(&[&replica], "info --json").succeeds().json();
    assert_eq!([0, 1].map(|age| info[0]["stores"][age]["release"].as_u64()), [Some(3), Some(1)]);
    assert_eq!(replica.metric("release_expiry_timestamp_seconds"), third.expires.seconds());

    world.tool("publish store --key list.key --to site --valid-for 30d").succeeds();
    replica.reload("serving a release");
    assert!(replica.metric("release_expiry_timestamp_seconds") > third.expires.seconds());
    world.publish(15..20_015);
    replica.reload("serving a release");
    eventually("it holds two stores, two statements and a lock", || {
        world.files_in("data").len() == 5
    });
}

#[test]
fn a_folder_of_files_is_followed_by_deltas_too() {
    let world = World::with_key();
    let publish = || {
        world.tool("pack in --out store").succeeds();
        world.tool("publish store --key list.key --to site").succeeds();
    };
    world.write_files("in", &[100_000; 9]);
    publish();
    let replicas = ["a", "b"].map(|data| world.follower("site", data));
    replicas.iter().for_each(|replica| replica.reaches(1));
    world.write_files("in", &[150_000]);
    publish();
    replicas.iter().for_each(|replica| replica.reaches(2));
    assert!(replicas[0].process.log().contains("downloaded a delta"));
    assert!(world.latest("site").deltas[0].size < 151_000);
    world.client(&replicas, "fetch --ids 1,9 --out out --publisher list.pub").succeeds();
    world.assert_fetched("in", "out", [1, 9]);
}

#[test]
fn a_broken_download_is_resumed_or_if_need_be_begun_again() {
    let world = World::with_key();
    let size = world.publish(0..5000).header.file_len() as usize;
    let offsets = |host: &Host| Vec::from_iter(host.downloads().iter().map(|download| download.1));
    let host = Host::of(world.path("site"), Manner::Cuts(size / 3 + 1));
    world.follower(&host.url, "a").reaches(1);
    assert_eq!(offsets(&host), [0, size / 3 + 1, 2 * (size / 3 + 1)]);

    host.behave(Manner::CutsAndIgnoresRanges(size / 2));
    world.follower(&host.url, "b").reaches(1);
    assert_eq!(offsets(&host), [0, 0]);
}

#[test]
fn a_short_store_that_cannot_be_resumed_counts_as_damaged() {
    let world = World::with_key();
    let store = store_of(&world.publish(0..5000));
    world.swap_in(&store, &world.read(&store)[..10_000]);
    let host = Host::of(world.path("site"), Manner::IgnoresRanges);
    let follower = world.follower(&host.url, "data");
    eventually("it gives the cause", || follower.process.log().contains("cannot be resumed"));
}

#[test]
fn it_starts_from_its_own_data_and_still_refuses_what_is_older() {
    let world = World::with_key();
    world.publish(0..100);
    let (old, host) = (world.read("site/latest"), Host::of(world.path("site"), Manner::Honest));
    let mut replica = world.follower(&host.url, "data");
    replica.reaches(1);
    world.publish(0..101);
    replica.reaches(2);
    world.server("--follow site --publisher list.pub --data data").fails(1, "in use");

    replica.kill();
    host.behave(Manner::Down);
    replica.revive();
    assert_eq!(replica.metric("release_version"), 2);
    assert_eq!(replica.http("/metrics").matches("abpir_store_info{").count(), 2);
    replica.refuses("HTTP 404", 2);
    world.swap_in("site/latest", &old);
    host.behave(Manner::Honest);
    replica.refuses("older than version 2", 2);
}

#[test]
fn a_store_that_is_damaged_in_its_own_data_is_taken_again() {
    let world = World::with_key();
    let digest = world.publish(0..100).header.digest();
    let (replica, held) =
        (world.idle_follower("site", "data"), format!("data/held/{digest}.store"));
    replica.reaches(1);
    world.write(&held, "overwritten");
    replica.reload("serving a release");
    assert_eq!((world.read(&held), replica.metric("serving")), (world.read("store"), 1));
}

#[test]
fn a_statement_that_does_not_count_is_refused() {
    let world = World::with_key();
    let first = world.publish(0..100);
    let second = world.publish(0..101);
    let replica = world.follower("site", "data");
    replica.reaches(2);
    world.tool("keygen --out other").succeeds();
    world.tool("publish store --key other.key --to others").succeeds();

    let next = Release { version: 3, ..first.clone() };
    let (genuine, statement) = (world.signed(&next), world.signed(&second));
    let of_two = [&genuine[..100], &statement[100..]].concat();
    for (statement, cause) in [
        (world.read("others/latest"), "another key"),
        (world.signed(&first), "older than version 2"),
        (world.signed(&Release { expires: Date::from_seconds(9), ..next }), "expired at 1970"),
        (of_two, "a signature that is not right"),
        (world.signed(&Release { version: 2, ..first }), "another store for version 2"),
        (b"<html>".into(), "no statement at all"),
    ] {
        world.swap_in("site/latest", &statement);
        replica.refuses(cause, 2);
    }
    world.swap_in("site/latest", &genuine);
    replica.reaches(3);
    eventually("the failure is over", || replica.metric("reload_failing{what=\"release\"}") == 0);
}

/// A follower that serves version 1 from a host, and version 2, which it has not been told of.
fn before_an_update() -> (World, Host, Replica, [Release; 2]) {
    let world = World::with_key();
    let (first, host) = (world.publish(0..2000), Host::of(world.path("site"), Manner::Honest));
    let replica = world.idle_follower(&host.url, "data");
    replica.reaches(1);
    let second = world.publish(1..2001);
    (world, host, replica, [first, second])
}

#[test]
fn data_that_is_not_the_signed_release_is_refused() {
    type Damage = fn(&World, &Host, &[Release; 2]);
    let cases: [(Damage, &str); 5] = [
        (
            |world, _, [old, new]| world.swap_in(&store_of(new), &world.read(&store_of(old))),
            "store",
        ),
        (
            |world, _, [old, new]| {
                let mut mixed = world.read(&store_of(new));
                mixed[4096..9000].copy_from_slice(&world.read(&store_of(old))[4096..9000]);
                world.swap_in(&store_of(new), &mixed);
            },
            "does not match its hash",
        ),
        (
            |world, _, [_, new]| world.swap_in(&store_of(new), &world.read("store")[..5000]),
            "too early",
        ),
        (|_, host, _| host.behave(Manner::Endless(".store")), "longer than"),
        (|_, host, _| host.behave(Manner::Endless("latest")), "no statement at all"),
    ];
    for (damage, cause) in cases {
        let (world, host, replica, releases) = before_an_update();
        fs::remove_file(world.path(delta_of(&releases[1], 0))).unwrap();
        damage(&world, &host, &releases);
        replica.process.signal(Signal::HUP);
        replica.refuses(cause, 1);

        host.behave(Manner::Honest);
        world.tool("publish store --key list.key --to site --valid-for 8d").succeeds();
        eventually("it recovers", || {
            replica.process.signal(Signal::HUP);
            replica.metric("release_version") == 2
        });
    }
}

#[test]
fn a_delta_that_is_damaged_endless_or_for_another_base_gives_way_to_the_whole_store() {
    for cause in ["another hash", "longer than", "another base"] {
        let (world, host, replica, [first, second]) = before_an_update();
        let third = world.publish(2..2002);
        let (from_second, from_first) = (third.deltas[0], third.deltas[1]);
        assert_eq!([from_first.base, from_second.base], [first, second].map(|r| r.header.digest()));
        match cause {
            "another hash" => {
                world.swap_in(&delta_of(&third, 1), &vec![0; from_first.size as usize])
            }
            "longer than" => host.behave(Manner::Endless(".delta")),
            _ => {
                let deltas = vec![Delta { base: from_first.base, ..from_second }];
                world.swap_in("site/latest", &world.signed(&Release { deltas, ..third.clone() }));
            }
        }
        let whole = world.read("store");
        fs::remove_file(world.path(store_of(&third))).unwrap();
        replica.process.signal(Signal::HUP);
        replica.refuses("HTTP 404", 1);
        assert!(replica.process.log().contains(cause), "{}", replica.process.log());

        world.swap_in(&store_of(&third), &whole);
        replica.reload("serving a release");
        replica.reaches(3);
    }
}

#[test]
fn flags_that_do_not_fit_together_are_refused() {
    let world = World::with_key();
    world.pack_list(0..9);
    let follow = "--publisher list.pub --data data --follow";
    for (line, says) in [
        ("--follow site --data data".into(), "--publisher"),
        ("--follow site --publisher list.pub".into(), "--data"),
        ("--store store --publisher list.pub".into(), "needs --follow"),
        ("--store store --data data".into(), "needs --follow"),
        ("--store store --proxy none".into(), "needs --follow"),
        (format!("{follow} site --store store"), "cannot be used with"),
        (format!("{follow} ftp://127.0.0.1/list"), "a URL such as"),
        (format!("{follow} http://user:secret@127.0.0.1/list"), "no space, user or password"),
        (format!("{follow} http://127.0.0.1:1/list --proxy socks4://a"), "not a proxy"),
    ] {
        assert!(!world.server(&line).fails(2, says).stderr.contains("secret"));
    }
}

#[test]
fn a_connection_that_stays_open_keeps_no_old_store_on_the_disk() {
    let world = World::with_key();
    let first = world.publish(0..100).header.digest().to_string();
    let flags = "--follow site --publisher list.pub --data data --poll 20ms --client-timeout 1s";
    let replica = world.replica(flags);
    replica.reaches(1);
    let channel = Channel::from_shared(format!("http://{}", replica.address)).unwrap();
    let channel = RUNTIME.block_on(channel.connect()).unwrap();
    RUNTIME.block_on(PirClient::new(channel.clone()).get_info(GetInfoRequest {})).unwrap();
    let mut health = HealthClient::new(channel);
    let _watching = RUNTIME.block_on(health.watch(HealthCheckRequest::default())).unwrap();

    assert!(replica.process.maps().contains(&first));
    for version in [2, 3] {
        world.publish(version..100);
        replica.reaches(version);
    }
    eventually("the first store is let go", || !replica.process.maps().contains(&first));
}
