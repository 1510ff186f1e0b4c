//! The main job: pack a folder, serve it, fetch from it.

use std::{fs, net::TcpListener};

use serde_json::json;

use crate::support::*;

#[test]
fn every_id_comes_back_byte_for_byte() {
    let world = World::new();
    world.write_files("in", &[0, 1, 10_241, 4 * MIB + 1]);
    world.write(&format!("in/{}", name_of(5)), vec![0; 5000]);
    world.write(&format!("in/{}", name_of(6)), b"trailing\0\0\0");
    world.tool("pack in --out store").succeeds();
    let replicas = world.replicas(3);
    for id in 1..=6 {
        world.client(&replicas, &format!("fetch --ids {id} --out {id}")).succeeds();
        world.assert_fetched("in", &id.to_string(), [id]);
    }
    world.client(&replicas, "fetch --ids 1-6 --out all").succeeds();
    world.assert_fetched("in", "all", 1..=6);
}

#[test]
fn the_smallest_stores_under_every_scheme() {
    for sizes in [&[0][..], &[700], &[700, 600]] {
        let (world, k) = (World::with_files(sizes), sizes.len() as u64);
        let replicas = world.replicas(3);
        for scheme in abpir_planner::Scheme::every() {
            let replicas = &replicas[..if scheme == abpir_planner::Scheme::Grid { 3 } else { 2 }];
            for first in [1, k] {
                let out = format!("{scheme}-{first}");
                world
                    .client(
                        replicas,
                        &format!("fetch --ids {first}-{k} --scheme {scheme} --out {out} --force"),
                    )
                    .succeeds();
                world.assert_fetched("in", &out, first..=k);
            }
        }
    }
}

#[test]
fn ids_as_people_type_them() {
    let world = World::with_files(&[100; 7]);
    let replicas = world.replicas(2);
    for (list, ids) in [("7,3", &[3, 7][..]), ("3,3", &[3]), ("2-4", &[2, 3, 4]), ("3, 7", &[3, 7])]
    {
        let report = world
            .client(&replicas, "fetch --json --out")
            .args([list, "--ids", list])
            .succeeds()
            .json();
        world.assert_fetched("in", list, ids.iter().copied());
        assert_eq!(report["demand"], ids.len());
    }
}

#[test]
fn a_bad_id_gives_the_valid_range_and_sends_no_query() {
    let world = World::with_files(&[100; 7]);
    let replicas = world.replicas(2);
    for list in
        ["0", "99", "x", "", "3,x", "4-2", "-1", "1-99999999999999", "99999999999999999999999"]
    {
        world.client(&replicas, "fetch --out out --ids").arg(list).fails(2, "valid ids are 1-7");
    }
    world
        .client(&replicas, "fetch --out out --names nothing")
        .fails(2, "no file named \"nothing\"");
    assert!(replicas.iter().all(|replica| replica.queries() == 0) && !world.path("out").exists());
}

#[test]
fn names_round_trip() {
    let names = ["a b.txt", "a,b.txt", "café.txt", "deep/er/still.txt", "日本語/文.txt"];
    let world = World::new();
    names.iter().for_each(|name| world.write(&format!("in/{name}"), name));
    world.tool("pack in --out store").succeeds();
    let replicas = world.replicas(2);

    let listed: Vec<_> = names
        .iter()
        .zip(1..)
        .map(|(name, id)| json!({"id": id, "name": name, "size": name.len()}))
        .collect();
    assert_eq!(world.client(&replicas, "list --json").succeeds().json(), json!(listed));
    let report =
        world.client(&replicas, "fetch --json --names").arg(names.join(",")).succeeds().json();
    assert_eq!(report["items"], json!(listed));
    for name in names {
        assert_eq!(fs::read_to_string(world.path(name)).unwrap(), name);
    }
}

#[test]
fn nothing_is_overwritten_without_force() {
    let world = World::with_files(&[100, 100]);
    let (replicas, mine) = (world.replicas(2), format!("out/{}", name_of(2)));
    world.write(&mine, "mine");
    world.client(&replicas, "fetch --ids 1,2 --out out").fails(2, "--force");
    world.client(&replicas, &format!("fetch --ids 1 --out {mine}/below")).fails(2, "in the way");
    assert_eq!(
        (fs::read(world.path(&mine)).unwrap(), replicas[0].queries()),
        (b"mine".to_vec(), 0)
    );
    world.client(&replicas, "fetch --ids 1,2 --out out --force").succeeds();
    world.assert_fetched("in", "out", [1, 2]);
}

#[test]
fn tcp_bytes_are_within_half_a_percent_of_the_papers_rate() {
    let world = World::with_files(&[8 * MIB; 5]);
    let replicas = world.replicas(3);
    for (servers, exact, rate, bound) in
        [(2, "82/135", 82.0 / 135.0, "8/13"), (3, "57/80", 57.0 / 80.0, "18/25")]
    {
        let relays: Vec<_> = replicas[..servers].iter().map(Relay::to).collect();
        let line = format!("fetch --ids 2,5 --scheme lp-equality --out {servers} --json");
        let report = world.client(&relays, &line).succeeds().json();
        world.assert_fetched("in", &servers.to_string(), [2, 5]);
        assert_eq!(
            [&report["scheme"], &report["rate"], &report["upper_bound"]],
            ["lp-equality", exact, bound]
        );

        let counted: u64 = relays.iter().map(Relay::bytes).sum();
        let reported =
            report["upload_bytes"].as_u64().unwrap() + report["download_bytes"].as_u64().unwrap();
        for bytes in [counted, reported] {
            assert!(((16 * MIB) as f64 / bytes as f64 / rate - 1.0).abs() < 0.005, "{bytes} bytes");
        }
    }
}

#[test]
fn a_fetch_ends_with_its_cost() {
    let world = World::with_files(&[MIB; 5]);
    let output = world.client(&world.replicas(2), "fetch --ids 3").succeeds();
    let expected = "wrote 000003.bin (1.0 MiB)\nscheme lp: 100 B up, 1.9 MiB down, rate 0.5161 (upper bound 0.5161)\n";
    assert_eq!((output.stdout.as_str(), output.stderr.as_str()), (expected, ""));
}

#[test]
fn a_bad_store_is_refused_by_verify_and_by_the_server() {
    let world = World::with_files(&[5000]);
    let good = fs::read(world.path("store")).unwrap();
    world.write("truncated", &good[..good.len() - 1]);
    world.write("altered", crate::mock::flipped(good, 6000));
    world.write("foreign", "%PDF-1.7");
    assert!(world.tool("verify store").succeeds().stdout.contains("1 file in 1 message"));
    for (store, code, cause) in [
        ("missing", 2, "cannot read missing"),
        ("foreign", 2, "not an abpir store"),
        ("in", 2, "not an abpir store"),
        ("truncated", 4, "truncated"),
        ("altered", 4, "does not match its hash"),
    ] {
        world.tool(&format!("verify {store}")).fails(code, cause);
        world.server(&format!("--store {store} --listen 127.0.0.1:0")).fails(code, cause);
    }
}

#[test]
fn a_busy_port_and_an_unreachable_server_are_named() {
    let world = World::with_files(&[100]);
    let taken = TcpListener::bind((fresh_host(), 0)).unwrap();
    let address = taken.local_addr().unwrap().to_string();
    world
        .server(&format!("--store store --listen {address}"))
        .fails(1, &format!("cannot listen on {address}"));
    drop(taken);

    let replica = world.replica("--store store");
    let servers = [&replica.address, &address];
    world
        .client(&servers, "fetch --ids 1 --out out")
        .fails(3, &format!("{address} is unreachable"));
    world.client(&servers, "fetch --ids x").fails(2, "ids count from 1");
    world.client(&servers[..1], "fetch --ids 1").fails(2, "2 to 255 servers");
    assert!(!world.path("out").exists());
}
