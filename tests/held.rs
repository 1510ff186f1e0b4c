//! `fetch --have` and `sync`.

use std::{fs, os::unix::fs::symlink};

use abpir_client::{Client, Fetch, Folder, Server};

use crate::support::*;

/// Copies the files with these ids from `in` to `folder`.
fn copy(world: &World, folder: &str, ids: impl IntoIterator<Item = u64>) {
    fs::create_dir_all(world.path(folder)).unwrap();
    for name in ids.into_iter().map(name_of) {
        fs::copy(world.path("in").join(&name), world.path(folder).join(name)).unwrap();
    }
}

fn names(outcome: &Outcome) -> Vec<String> {
    let items = outcome.json()["items"].as_array().unwrap().clone();
    items.iter().map(|item| item["name"].as_str().unwrap().into()).collect()
}

#[test]
fn the_bytes_on_tcp_are_within_a_hundredth_of_the_planned_rate() {
    const SIZE: u64 = 2 * MIB;
    for (k, ids, m, flags, rate) in [
        (5, &[2][..], 2, "", [4, 7]),
        (8, &[1, 7], 4, "", [2, 3]),
        (7, &[1, 2], 2, "--scheme lp", [478, 787]),
    ] {
        let (world, exact) =
            (World::with_files(&vec![SIZE; k]), format!("{}/{}", rate[0], rate[1]));
        let plan =
            format!("plan --servers 2 --messages {k} --demand {} --held {m} {flags}", ids.len());
        assert_eq!(world.tool(&format!("{plan} --json")).succeeds().json()["rate"], exact);
        assert!(world.tool(&plan).succeeds().stdout.contains(&format!("M = {m}")));

        copy(&world, "have", k as u64 - m + 1..=k as u64);
        let replicas = world.replicas(2);
        let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
        let fetch =
            format!("fetch --ids {} --have have -o out --json {flags}", id_list(ids.to_vec()));
        let estimate = world.client(&replicas, &format!("{fetch} --dry-run")).succeeds().json();
        let report = world.client(&relays, &fetch).succeeds().json();
        world.assert_fetched("in", "out", ids.to_vec());
        assert_eq!((&report["held"], &report["demand"]), (&m.into(), &ids.len().into()));
        assert_eq!(report["download_bytes"], estimate["download_bytes"]);

        let on_tcp =
            (ids.len() as u64 * SIZE) as f64 / relays.iter().map(Relay::bytes).sum::<u64>() as f64;
        let share = on_tcp * f64::from(rate[1]) / f64::from(rate[0]);
        assert!((0.99..=1.0).contains(&share), "{exact}: {share}");
    }
}

#[test]
fn sync_fills_a_folder_and_then_downloads_only_what_is_missing() {
    let world = World::with_files(&[64 * KIB; 100]);
    let replicas = world.replicas(2);
    let sync = || world.client(&replicas, "sync mirror --json").succeeds();
    assert_eq!(names(&sync()).len(), 100);

    [3, 50, 100]
        .iter()
        .for_each(|&id| fs::remove_file(world.path("mirror").join(name_of(id))).unwrap());
    let second = sync();
    assert_eq!(names(&second), [3, 50, 100].map(name_of));
    assert_eq!(
        (&second.json()["download_bytes"], &second.json()["held"]),
        (&(3 * 64 * KIB).into(), &97.into())
    );
    world.assert_fetched("in", "mirror", 1..=100);

    let queries = || replicas.iter().map(Replica::queries).sum::<u64>();
    let before = queries();
    assert!(names(&sync()).is_empty() && queries() == before);
    assert_eq!(world.client(&replicas, "sync mirror").succeeds().stdout, "up to date: 100 files\n");
}

#[test]
fn sync_replaces_a_wrong_file_only_with_force_and_deletes_nothing() {
    // Files that span messages, that share one with such a file or with each other, and an empty one.
    let (world, sizes) = (World::new(), [2500, 3000, 400, 90, 300, 0, 1000, 2100, 700]);
    world.write_files("in", &sizes);
    world.tool("pack in --out store --message-size 1000").succeeds();
    let (replicas, all) = (world.replicas(2), 1..=sizes.len() as u64);
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.push(0),
        |bytes| bytes.insert(0, 1),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.iter_mut().skip(50).take(1).for_each(|byte| *byte ^= 1),
    ];
    for (id, damage) in all.clone().flat_map(|id| damages.map(|damage| (id, damage))) {
        let (wrong, missing) = (name_of(id), name_of(id % 9 + 1));
        copy(&world, "mirror", all.clone());
        let mut bytes = fs::read(world.path("in").join(&wrong)).unwrap();
        damage(&mut bytes);
        if bytes.is_empty() {
            continue;
        }
        world.write(&format!("mirror/{wrong}"), &bytes);
        world.write("mirror/mine", "not in the store");
        fs::remove_file(world.path("mirror").join(&missing)).unwrap();

        let refusal = world.client(&replicas, "sync mirror").fails(2, "--force");
        assert!(refusal.stderr.contains(&wrong) && world.path("mirror").join(missing).exists());
        assert_eq!(fs::read(world.path("mirror").join(&wrong)).unwrap(), bytes);
        assert_eq!(
            names(&world.client(&replicas, "sync mirror --force --json").succeeds()),
            [wrong]
        );
        fs::remove_file(world.path("mirror/mine")).unwrap();
        world.assert_fetched("in", "mirror", all.clone());
    }
}

#[test]
fn yesterdays_files_count_in_a_store_that_places_them_elsewhere() {
    let world = World::new();
    world.write_files("in", &[8 * KIB; 40]);
    copy(&world, "mirror", 1..=40);
    world.write("in/0-new/first", [1; 8192]);
    world.write(&format!("in/{}", name_of(7)), [2; 8192]);
    world.tool("pack in --out store").succeeds();
    let synced = world.client(&world.replicas(2), "sync mirror --force --json").succeeds();
    assert_eq!(names(&synced), ["0-new/first".into(), name_of(7)]);
    assert_eq!(synced.json()["download_bytes"], 2 * 8192);
}

#[test]
fn sync_writes_around_what_is_in_the_way_and_never_through_a_link() {
    let world = World::with_files(&[100; 5]);
    let (replicas, place) = (world.replicas(2), |id| world.path("mirror").join(name_of(id)));
    fs::create_dir_all(place(1)).unwrap();
    world.write("elsewhere", "mine");
    symlink(world.path("elsewhere"), place(2)).unwrap();
    world.command("mkfifo", &format!("mirror/{}", name_of(3))).succeeds();
    world.client(&replicas, "sync mirror --force").fails(2, "in the way");
    assert_eq!(fs::read(world.path("elsewhere")).unwrap(), b"mine");
    fs::remove_dir(place(1)).unwrap();
    assert_eq!(names(&world.client(&replicas, "sync mirror --json").succeeds()), [name_of(1)]);
    world.assert_fetched("in", "mirror", 1..=5);
}

#[test]
fn a_link_neither_counts_as_a_file_nor_leads_to_another_folder() {
    let world = World::new();
    for (name, text) in [("v1/x", "one"), ("latest/x", "two"), ("same", "one"), ("far/y", "three")]
    {
        world.write(&format!("in/{name}"), text);
    }
    world.tool("pack in --out store").succeeds();
    world.write("mirror/v1/x", "one");
    fs::create_dir(world.path("outside")).unwrap();
    for (target, link) in [("v1", "latest"), ("v1/x", "same"), ("../outside", "far")] {
        symlink(target, world.path("mirror").join(link)).unwrap();
    }
    world.client(&world.replicas(2), "sync mirror --force").fails(2, "far is in the way");
    assert_eq!(fs::read(world.path("mirror/v1/x")).unwrap(), b"one");
    assert!(world.files_in("outside").is_empty() && !world.path("mirror/same").is_symlink());
}

#[test]
fn rule_13_a_cover_makes_folders_that_lack_up_to_so_many_files_look_alike() {
    let world = World::with_files(&[4 * KIB; 20]);
    let replicas = world.replicas(2);
    for (lacking, held) in [(0, 16), (1, 16), (4, 16), (5, 12)] {
        for command in ["sync", "fetch --ids 20 -o out --force --have"] {
            let folder = format!("{lacking}-{}", command.len());
            copy(&world, &folder, lacking + 1..=20);
            let report = world
                .client(&replicas, &format!("{command} {folder} --cover 4 --json"))
                .succeeds()
                .json();
            assert_eq!(report["held"], held, "{command} lacking {lacking}");
        }
    }
}

#[test]
fn a_sync_that_is_interrupted_leaves_no_partial_file_and_can_be_run_again() {
    let world = World::with_files(&[3 * MIB; 4]);
    let replicas = world.replicas(2);
    copy(&world, "mirror", 1..=2);
    for signal in [Signal::INT, Signal::KILL] {
        let relays: Vec<_> = replicas.iter().map(|replica| Relay::holding(replica, MIB)).collect();
        let mut sync = world.client(&relays, "sync mirror").start();
        relays[0].wait_until_held();
        sync.signal(signal);
        assert_ne!(sync.wait().code, Some(0));
        world.assert_fetched("in", "mirror", 1..=2);
    }
    world.client(&replicas, "sync mirror").succeeds();
    world.assert_fetched("in", "mirror", 1..=4);
}

#[test]
fn a_local_file_that_changes_meanwhile_is_named_and_nothing_is_written() {
    let world = World::with_files(&[3 * MIB; 4]);
    let replicas = world.replicas(2);
    for command in ["sync mirror", "fetch --ids 3,4 --have mirror -o mirror"] {
        copy(&world, "mirror", 1..=2);
        let relays: Vec<_> = replicas.iter().map(|replica| Relay::holding(replica, MIB)).collect();
        let mut client = world.client(&relays, command).start();
        relays[0].wait_until_held();
        world.write(&format!("mirror/{}", name_of(2)), vec![1; 3 << 20]);
        relays.iter().for_each(Relay::release);
        client.exits(1, &format!("\"{}\" changed", name_of(2)));
        assert_eq!(world.files_in("mirror").len(), 2);
    }
}

#[test]
fn one_server_takes_the_option_and_a_store_that_it_cannot_choose() {
    let world = World::with_files(&[4 * KIB; 10]);
    let (alone, verified) = (world.replicas(1), world.tool("verify store").succeeds());
    let pinned = format!("--digest {}", verified.digest());
    copy(&world, "mirror", 1..=7);
    let sync = |flags: &str| world.client(&alone, &format!("sync mirror --json {flags}"));
    sync(&pinned).fails(2, "--single-server");
    sync("--single-server").fails(2, "give --digest or --publisher");
    sync(&format!("--single-server {pinned} --stragglers 1")).fails(2, "servers");
    sync(&format!("--single-server {pinned} --scheme compact")).fails(2, "needs two servers");
    let two = [&alone[0].address[..], &format!("{}:1", fresh_host())];
    world.client(&two, &format!("sync mirror --single-server {pinned}")).fails(2, "2 are given");
    assert_eq!(alone[0].queries(), 0);

    let report = sync(&format!("--single-server {pinned}")).succeeds().json();
    assert_eq!(report["download_bytes"], 3 * 4 * KIB);
    world.assert_fetched("in", "mirror", 1..=10);
}

#[test]
fn requests_that_cannot_be_met_are_refused_before_any_connection() {
    let (world, nobody) = (World::new(), [(); 2].map(|()| format!("{}:1", fresh_host())));
    world.client(&nobody, "fetch --ids 1 --have nowhere").fails(2, "nowhere is not a folder");
    world.client(&nobody, "fetch --ids 1 --have . --reveal-size").fails(2, "drop one");
    world.tool("plan --servers 2 --messages 5 --held 5").fails(2, "fewer than");
    world.tool("plan --servers 1 --messages 5").fails(2, "servers");
}

#[test]
fn the_table_of_a_plan_with_held_messages_shows_the_sums_behind_the_parity_rows() {
    let world = World::new();
    let plan = world
        .tool("plan --servers 2 --messages 3 --held 1 --scheme lp --table --json")
        .succeeds()
        .json();
    assert_eq!(plan["table"][0].as_array().unwrap().len().to_string(), plan["sums"]);
}

#[test]
fn rule_13_a_connected_client_uses_other_connections_for_what_it_holds() {
    let world = World::with_files(&[4 * KIB; 6]);
    let replicas = world.replicas(2);
    let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
    let servers = relays.iter().map(|relay| Server::new(&relay.address));
    let client = servers.fold(Client::builder(), |all, one| all.server(one));
    let client = client.build_blocking().unwrap().connect().unwrap();
    copy(&world, "mirror", 2..=6);

    let download = client.fetch(&Fetch::new().ids([1]).have(world.path("mirror"))).unwrap();
    assert_eq!(download.summary().report().download_bytes(), 4 * KIB);
    let synced = client.sync(&Folder::new(world.path("mirror"))).unwrap();
    assert_eq!((synced.written().len(), synced.report().unwrap().held()), (1, 5));
    assert_eq!(relays[0].state().accepted.len(), 1 + 2 + 2);
}
