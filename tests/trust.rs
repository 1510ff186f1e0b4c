//! The identity of servers and stores, and the configuration file.

use crate::{support::*, tls::with_tls};

/// All of these are refused before any socket is opened.
#[test]
fn rule_6_plaintext_is_refused_off_loopback_and_beside_tls_settings() {
    let world = World::with_files(&[100]);
    world.tool("certs").succeeds();
    world.server("--store store --listen 0.0.0.0:0").fails(2, "whoever reads the links");
    world.client(&["http://0.0.0.0:1", "127.0.0.1:1"], "list").fails(2, "whoever reads the links");
    world
        .client(&["http://127.0.0.1:1", "127.0.0.1:2"], "list --ca certs/ca.pem")
        .fails(2, "TLS settings would be ignored");
}

#[test]
fn rule_5_one_server_listed_twice_gets_no_query() {
    let world = World::with_files(&[100; 3]);
    let (one, other) = (
        Replica::start(world.server("--store store"), "127.0.0.1:0"),
        world.replica("--store store"),
    );
    let (by_name, relay) = (one.address.replace("127.0.0.1", "localhost"), Relay::to(&one));
    for twin in [&one.address, &format!("http://{}/", one.address), &by_name, &relay.address] {
        for flags in ["", "--stragglers 1"] {
            world
                .client(&[&one.address, &other.address, twin], &format!("fetch --ids 1 {flags}"))
                .fails(2, "the same server");
        }
    }
    let copies = [(); 2].map(|()| world.replica("--store store --replica-id acme"));
    world.client(&copies, "fetch --ids 1").fails(2, "the same server");
    assert_eq!([&one, &other, &copies[0], &copies[1]].map(Replica::queries), [0; 4]);
}

#[test]
fn rule_5_an_address_that_comes_to_lead_to_another_server_gets_no_retry() {
    let world = World::with_files(&[4 * MIB; 2]);
    let replicas = world.replicas(2);
    let relay = Relay::holding(&replicas[0], MIB);
    let mut client = world.client(&[&relay.address, &replicas[1].address], "fetch --ids 1").start();
    relay.wait_until_held();
    relay.state().target = replicas[1].address.clone();
    relay.cut();
    client.exits(2, "the same server");
    assert_eq!(replicas[1].queries(), 1);
}

#[test]
fn rule_10_servers_must_hold_the_same_store_and_the_pinned_one() {
    let world = World::with_files(&[100; 3]);
    world.write_files("other", &[100; 3]);
    let other = world.tool("pack other --out other.store").succeeds();
    let replicas =
        ["other.store", "store", "store"].map(|store| world.replica(&format!("--store {store}")));

    let refusal = world
        .client(&replicas, "fetch --ids 1")
        .fails(4, &format!("{} holds another store, {}", replicas[0].address, other.digest()));
    assert!(!refusal.stderr.contains(&replicas[1].address));
    let refusal = world.client(&replicas[..2], "fetch --ids 1").fails(4, &replicas[0].address);
    assert!(refusal.stderr.contains(&replicas[1].address));
    world
        .client(&replicas[1..], &format!("fetch --ids 1 --digest {}", other.digest()))
        .fails(4, "another store");
    world.client(&replicas[1..], "fetch --ids 1 --digest abc").fails(2, "64 hex digits");
    assert!(replicas.iter().all(|replica| replica.queries() == 0));
    world
        .client(
            &replicas[1..],
            &format!("fetch --ids 1 --digest {}", world.tool("verify store").succeeds().digest()),
        )
        .succeeds();
}

#[test]
fn servers_come_from_the_flag_then_the_variable_then_the_file() {
    let world = World::with_files(&[100; 3]);
    let (replicas, plain) = (with_tls(&world, ""), world.replicas(2));
    let entry = |replica: &Replica| {
        format!(
            "[[server]]\r\naddress = \"{}\"\r\nca = \"../../../certs/ca.pem\"\r\n",
            replica.address
        )
    };
    let file = format!(
        "\u{FEFF}cover = 2\r\nidle_timeout = 30\r\n{}{}",
        entry(&replicas[0]),
        entry(&replicas[1])
    );
    world.write("home/.config/abpir/client.toml", file);
    let queries = || (replicas[0].queries(), plain[0].queries());

    assert_eq!(world.client(&[""], "fetch --ids 1 --json").succeeds().json()["demand"], 2);
    assert_eq!(queries(), (1, 0));
    world.client(&plain, "fetch --ids 2").succeeds();
    assert_eq!(queries(), (1, 1));
    world
        .client(
            &plain,
            &format!(
                "fetch --ids 3 --servers https://{}/,{}",
                replicas[0].address, replicas[1].address
            ),
        )
        .succeeds();
    assert_eq!(queries(), (2, 1));
}

#[test]
fn a_misspelt_key_is_named() {
    let world = World::new();
    for (text, cause) in [
        ("colusion = 2", "`colusion`"),
        ("[[server]]\naddress = \"a:1\"\ncs = \"x\"", "`cs`"),
        ("[[server]]\naddress = \"a:1\"\ncover = 2", "above the first [[server]]"),
        ("digest = \"x\"", "64 hex"),
    ] {
        world.write("client.toml", text);
        world.client(&["127.0.0.1:1", "127.0.0.1:2"], "list --config client.toml").fails(2, cause);
    }
}

#[test]
fn the_sample_file_in_the_manual_is_valid() {
    let manual = include_str!("../docs/usage.md");
    let world = World::new();
    world
        .write("client.toml", manual.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    world.tool("keygen --out blocklist").succeeds();
    // Only its tolerance can be why these two servers are too few.
    world
        .client(&["127.0.0.1:1", "127.0.0.1:2"], "list --config client.toml")
        .fails(2, "need at least 3 servers");
}
