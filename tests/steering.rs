//! A server that steers the real client between stores. `crates/protocol` simulates every such
//! story; these check what only the commands and the file system add.

use std::fs;

use serde_json::json;
use tonic::Status;

use crate::{mock::*, support::*};

/// Servers of `old`, whose longest file spans three messages, and of `new`, where it spans one.
fn two_stores() -> (World, Replica, Vec<Mock>) {
    let world = World::new();
    for (name, size) in [("old/both", 100), ("old/long", 300), ("new/added", 100), ("new/both", 99)]
    {
        world.write(name, vec![size as u8; size]);
    }
    for store in ["old", "new"] {
        world.write_files(&format!("{store}/others"), &[100; 20]);
        world.tool(&format!("pack {store} --out {store}.store --message-size 100")).succeeds();
    }
    let replica = world.replica("--store new.store --previous-store old.store");
    let mocks = Mock::several(&replica, 2);
    (world, replica, mocks)
}

fn answers(mock: &Mock) -> usize {
    mock.take().1.len()
}

#[test]
fn rule_1_a_detour_through_an_older_store_looks_the_same_for_an_old_and_a_new_file() {
    let (world, _replica, mocks) = two_stores();
    mocks[0].on_info(|info, queries| drop((queries == 0).then(|| info.store_headers.remove(0))));
    mocks[0].on_answer(|bytes, before| match before {
        0 => fail(Status::failed_precondition("")),
        _ => send(bytes),
    });
    let seen = [("--names both", "both"), ("--names added", "added"), ("--ids 1", "added")].map(
        |(wanted, name)| {
            let line = format!("fetch {wanted} --no-cache --out -");
            let fetched = world.client(&mocks, &line).succeeds().stdout;
            assert_eq!(fetched.as_bytes(), fs::read(world.path("new").join(name)).unwrap());
            mocks[0].take().0
        },
    );
    assert!(seen.iter().all(|calls| *calls == seen[0]), "{seen:#?}");
}

#[test]
fn rule_7_a_file_that_is_missing_or_exists_costs_a_fetch_while_servers_list_two_stores() {
    let (world, _replica, mocks) = two_stores();
    world.client(&mocks, "fetch --names long --out out").fails(2, "no file named \"long\"");
    assert_eq!(answers(&mocks[0]), 1);
    world.write("out/both", "mine");
    world.client(&mocks, "fetch --names both --out out").fails(2, "--force");
    assert_eq!(
        (answers(&mocks[0]), fs::read(world.path("out/both")).unwrap()),
        (1, b"mine".into())
    );
}

#[test]
fn rule_8_no_wanted_name_is_looked_up_on_disk_while_a_connection_is_open() {
    let world = World::new();
    let deep = format!("{}file", "d/".repeat(1500));
    ["a", &deep].iter().for_each(|name| world.write(&format!("in/{name}"), "theirs"));
    world.tool("pack in --out store").succeeds();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);

    // A file that appears after the client has connected does not hold its query back.
    let mine = world.path("out/a");
    fs::create_dir(world.path("out")).unwrap();
    mocks[0].on_info(move |_, _| fs::write(&mine, "mine").unwrap());
    world.client(&mocks, "fetch --ids 1,2 --out out").fails(2, "--force");
    assert_eq!((answers(&mocks[0]), world.files_in("out").len()), (1, 1));

    // One that was there before does, if its name was typed.
    world.client(&mocks, "fetch --ids 2 --out out").succeeds();
    assert_eq!(answers(&mocks[0]), 1);
    world.client(&mocks, &format!("fetch --names {deep} --out out")).fails(2, "--force");
    assert_eq!(answers(&mocks[0]), 0);
}

#[test]
fn rule_5_a_liar_that_copies_an_id_does_not_block_a_fetch_that_withstands_it() {
    let world = World::with_files(&[100; 3]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 4);
    let victim = mocks[3].address.clone();
    mocks[0].on_info(move |info, _| info.replica_id.clone_from(&victim));

    let line = "fetch --ids 2 --out out --json";
    world.client(&mocks, line).fails(2, "a higher --byzantine goes on without both");
    let fetched =
        world.client(&mocks, &format!("{line} --byzantine 1")).fails(0, "same replica id");
    world.assert_fetched("in", "out", [2]);
    assert_eq!(fetched.json()["missing"], json!([mocks[0].address, mocks[3].address]));
    assert_eq!([answers(&mocks[0]), answers(&mocks[3])], [0, 0]);
}

#[test]
fn names_that_share_their_parts_between_commas_are_all_fetched() {
    let world = World::new();
    let names =
        ["Ash", "Elm", "Oak"].map(|last| ["Al", "Bo"].map(|first| format!("{last}, {first}")));
    names.as_flattened().iter().for_each(|name| world.write(&format!("in/{name}"), name));
    world.tool("pack in --out store").succeeds();
    let list = names.as_flattened().join(",");
    world.client(&world.replicas(2), "fetch --out out --names").arg(list).succeeds();
    assert_eq!(world.files_in("out").len(), 6);
}

#[test]
fn list_and_dry_run_report_a_server_that_hangs() {
    let world = World::with_files(&[100; 3]);
    let (replicas, deaf) =
        (world.replicas(2), std::net::TcpListener::bind((fresh_host(), 0)).unwrap());
    let hung = deaf.local_addr().unwrap().to_string();
    for line in ["list", "fetch --ids 1 --dry-run"] {
        world
            .client(&[&hung, &replicas[0].address, &replicas[1].address], line)
            .args(["--stragglers", "1", "--connect-timeout", "1h"])
            .fails(0, &format!("warning: {hung} was too slow"));
    }
}
