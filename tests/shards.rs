//! A replica of a front and its shards. `tests/deploy/shards.sh` runs it as Kubernetes would.

use std::fs;

use abpir_planner::Scheme;

use crate::support::*;

impl Replica {
    /// Waits until it is unhealthy for `fault`, and checks that it says so everywhere.
    #[track_caller]
    fn blames(&self, fault: &str) {
        eventually(fault, || self.http("/healthz").contains(fault));
        eventually("it logs that", || self.process.log().contains(fault));
        assert!(self.http("/healthz").starts_with("HTTP/1.1 503") && self.metric("serving") == 0);
    }

    fn recovers(&self) {
        eventually("the front is healthy", || self.metric("serving") == 1);
    }
}

#[test]
fn clients_see_an_ordinary_server_under_every_scheme() {
    let world = World::with_files(&[MIB + 1, 70_000, 900_000, 5, MIB, 0, 600_000, 800_000]);
    let (shards, mut servers) = (world.shards("shards", 3, ""), world.replicas(2));
    servers.insert(0, world.front(&shards, ""));
    for scheme in Scheme::every() {
        world
            .client(&servers, &format!("fetch --ids 1,4 --scheme {scheme} --out {scheme}"))
            .succeeds();
        world.assert_fetched("in", scheme.name(), [1, 4]);
    }
    for scheme in ["all", "mds", "lp"] {
        let fetch =
            format!("fetch --ids 3 --have auto --scheme {scheme} --out held-{scheme} --json");
        assert_eq!(world.client(&servers[..2], &fetch).succeeds().json()["held"], 1);
        world.assert_fetched("in", &format!("held-{scheme}"), [3]);
    }
    let queries = servers[0].queries();
    assert!(queries > 12 && shards.iter().all(|shard| shard.queries() == queries));
}

#[test]
fn rule_14_every_shard_is_asked_and_answers_alike_whatever_is_wanted() {
    // The last shard holds nothing, and a range of `all` would miss some of the others.
    let world = World::with_files(&[4 * KIB; 3]);
    let shards = world.shards("shards", 5, "");
    let servers = [world.front(&shards, ""), world.replica("--store store")];
    world.client(&servers, "list").succeeds();
    let seen = |shard: &Replica| {
        [shard.queries(), shard.metric("query_bytes_total"), shard.metric("answer_bytes_total")]
    };
    for scheme in ["compact", "forest", "mds", "all"] {
        let growth = [1, 3].map(|id| {
            let before = Vec::from_iter(shards.iter().map(seen));
            world
                .client(&servers, &format!("fetch --ids {id} --scheme {scheme} --force"))
                .succeeds();
            let since = |(now, before): ([u64; 3], [u64; 3])| [0, 1, 2].map(|i| now[i] - before[i]);
            Vec::from_iter(shards.iter().map(seen).zip(before).map(since))
        });
        assert!(growth[0] == growth[1] && growth[0].iter().all(|seen| seen[0] == 1), "{growth:?}");
    }
}

#[test]
fn many_keys_and_a_catalog_of_several_chunks() {
    let world = World::new();
    world.write_records("records.csv", 50_000, 40);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let shards = world.shards("records", 4, "");
    let servers = [world.front(&shards, ""), world.front(&shards, "")];
    world.write("keys", String::from_iter((0..500).map(|n| key_of(n * 100) + "\n")));
    assert_eq!(
        world
            .client(&servers, "get --keys-from keys --field key")
            .succeeds()
            .stdout
            .lines()
            .count(),
        500
    );

    world.write_files("in", &[100_000]);
    world.tool("pack in --out store --message-size 2").succeeds();
    let shards = world.shards("files", 2, "");
    let listing =
        world.client(&[world.front(&shards, ""), world.front(&shards, "")], "list").succeeds();
    assert!(listing.stdout.contains(&name_of(1)));
}

#[test]
fn the_front_resumes_at_a_stripe_on_another_copy() {
    const SIZE: u64 = 12 * MIB;
    // A shard's stripes are one chunk under the first, and four under the second.
    for (message_size, scheme) in [(SIZE, "compact"), (6 * KIB, "all")] {
        let world = World::new();
        world.write_files("in", &[SIZE; 2]);
        world.tool(&format!("pack in --out store --message-size {message_size}")).succeeds();
        let (mut shards, spare) =
            (world.shards("shards", 2, ""), world.replica("--shard shards/1.shard"));
        let name = Relay::holding(&shards[1], SIZE / 2 + 100_000);
        let servers =
            [world.front(&[&shards[0].address, &name.address], ""), world.replica("--store store")];
        let mut fetch =
            world.client(&servers, &format!("fetch --ids 2 --scheme {scheme} --out out")).start();
        name.wait_until_held();
        name.state().target.clone_from(&spare.address);
        shards[1].kill();
        name.cut();

        fetch.exits(0, "");
        world.assert_fetched("in", "out", [2]);
        assert_eq!(
            [servers[0].queries(), shards[0].queries()],
            [1, 1],
            "the client noticed nothing"
        );
        assert!((1..SIZE * 3 / 4).contains(&spare.metric("answer_bytes_total")));
    }
}

#[test]
fn a_shard_that_is_missing_repeated_or_foreign_is_named_and_nothing_is_served() {
    let world = World::with_files(&[1000; 6]);
    let mut shards = world.shards("shards", 3, "");
    let (twin, halves, whole) = (
        world.replica("--shard shards/0.shard"),
        world.shards("halves", 2, ""),
        world.replica("--store store"),
    );
    world.write("in/more", "another store");
    world.tool("pack in --out store").succeeds();
    let foreign = world.shards("foreign", 3, "");

    let [a, b, c] = [0, 1, 2].map(|n| shards[n].address.clone());
    for (listed, fault) in [
        (vec![&a, &c], "shard 1/3 of".into()),
        (vec![&a, &b, &c, &twin.address], format!("{a} and {} are both shard 0/3", twin.address)),
        (
            vec![&a, &foreign[1].address, &c],
            format!("{0} at {0} holds shard 1/3 of the store", foreign[1].address),
        ),
        (
            vec![&a, &b, &c, &halves[1].address],
            format!("{0} at {0} holds shard 1/2", halves[1].address),
        ),
        (vec![&a, &b, &whole.address], format!("{} is missing: it is no shard", whole.address)),
    ] {
        let front = world.front(&listed, "");
        front.blames(&fault);
        let refusal =
            world.client(&[&front.address, &whole.address], "list").fails(3, "shards are missing");
        assert!(!refusal.stderr.contains(&a), "a client is told no shard's address");
    }

    let front = world.front(&shards, "");
    let copies = format!("shard_copies{{name=\"{b}\"}}");
    assert_eq!([front.metric("serving"), front.metric(&copies)], [1, 1]);
    shards[1].kill();
    front.blames(&format!("{b} is missing"));
    assert_eq!(front.metric(&copies), 0);
    shards[1].revive();
    front.recovers();
}

#[test]
fn the_front_moves_to_a_new_store_when_every_shard_has_it() {
    let world = World::with_files(&[1000; 4]);
    let shards = world.shards("shards", 2, "--keep-previous");
    let (old, front) = (world.tool("verify shards/1.shard").succeeds(), [world.front(&shards, "")]);
    let stores = || {
        let info = world.client(&front, "info --json").succeeds().json();
        Vec::from_iter(info[0]["stores"].as_array().unwrap().iter().map(|s| s["digest"].clone()))
    };
    world.write("in/more", "another store");
    world.tool("pack in --out store").succeeds();
    let new = world.tool("split store --shards 2 --out shards").succeeds();

    shards[0].reload("serving the reloaded store");
    assert_eq!(
        world.client(&[world.front(&shards, "")], "info --json").succeeds().json()[0]["stores"][0]
            ["digest"],
        old.digest()
    );
    shards[1].reload("serving the reloaded store");
    eventually("the front has both", || stores() == [new.digest(), old.digest()]);
}

#[test]
fn the_front_states_no_more_than_its_strictest_shard_will_do() {
    let world = World::with_files(&[MIB; 4]);
    let shards = world.shards("shards", 2, "--max-stripe-size 4KiB");
    let servers = [world.front(&shards, ""), world.replica("--store store")];
    world.client(&servers, "fetch --ids 1,3 --out out").succeeds();
    world.assert_fetched("in", "out", [1, 3]);
}

#[test]
fn rule_14_shards_admit_their_front_and_nobody_else() {
    let world = World::with_files(&[1000; 4]);
    for authority in ["own", "other"] {
        world
            .tool(&format!("certs --out {authority} --servers 1 --hosts shards.internal"))
            .succeeds();
    }
    let tls = "--tls-cert own/server-1.pem --tls-key own/server-1.key";
    let shards = world.shards("shards", 2, &format!("{tls} --tls-client-ca own/ca.pem"));
    let front = |ca: &str, identity: &str| {
        let identity = format!("--shard-cert {identity}.pem --shard-key {identity}.key");
        world.front(
            &shards,
            &format!("--shard-ca {ca}/ca.pem {identity} --shard-tls-name shards.internal"),
        )
    };
    let servers = [front("own", "own/client"), world.replica("--store store")];
    world.client(&servers, "fetch --ids 2 --out out").succeeds();

    let strangers =
        [front("own", "other/client"), front("other", "own/client"), world.front(&shards, "")];
    strangers.iter().for_each(|front| front.blames(&format!("{} is missing", shards[0].address)));
    let as_the_front =
        "--ca own/ca.pem --cert own/client.pem --key own/client.key --tls-name shards.internal";
    world.client(&shards, &format!("list {as_the_front}")).fails(3, "does not speak abpir.v1");

    for flags in ["", "--insecure-plaintext", tls] {
        world
            .server(&format!("--shard shards/0.shard --listen 0.0.0.0:0 {flags}"))
            .fails(2, "--tls-client-ca");
    }
    world.server("--shards shard.invalid:1 --insecure-plaintext").fails(2, "mutual TLS");
}

#[test]
fn mistakes_are_refused_with_the_way_out() {
    let world = World::with_files(&[1000; 2]);
    assert!(
        world.tool("split store --shards 3 --out shards").succeeds().stderr.contains("hold none")
    );
    assert!(
        world
            .tool("split store --shards 2 --out shards")
            .succeeds()
            .stderr
            .contains("2.shard is of an earlier")
    );
    for (flags, cause) in [
        ("--store shards/0.shard", "--shard"),
        ("--shard store", "abpir split"),
        ("--shards 127.0.0.1", "host:port"),
        ("--shards 127.0.0.1:1,127.0.0.1:1", "twice"),
        ("--store store --part 0/2", "--part"),
        ("--follow site --publisher none --data data --part 2/2", "such as 0/4"),
        ("--shard shards/0.shard --allow-origin *", "--allow-origin"),
    ] {
        world.server(flags).fails(2, cause);
    }
    world.tool("split store --shards 0 --out shards").fails(2, "1..=1024");
    world.tool("split shards/0.shard --shards 2 --out more").fails(2, "is a shard");

    let mut bytes = fs::read(world.path("shards/1.shard")).unwrap();
    bytes[4100] ^= 1;
    world.write("damaged.shard", bytes);
    world.server("--shard damaged.shard").fails(4, "does not match its hash");
}
