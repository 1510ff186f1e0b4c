//! `auto` on stores of every size.

use crate::{
    mock::{Call, Mock},
    support::*,
};

#[test]
fn tcp_bytes_match_the_plan_and_beat_plain_xor() {
    for (servers, messages, demand, size, least_rate) in [
        (2, 5, 2, MIB, 0.60),
        (2, 24, 8, MIB, 0.53),
        (2, 64, 24, 4 * MIB, 0.55),
        (2, 6, 4, MIB, 0.79),
        (3, 20, 12, MIB, 0.81),
        (3, 1000, 4, 64 * KIB, 0.65),
    ] {
        let world = World::with_files(&vec![size; messages]);
        let replicas = world.replicas(servers);
        // This also puts the catalog in the cache.
        let fetch = format!("fetch --ids 2-{} --out out", demand + 1);
        let plan = world.client(&replicas, &format!("{fetch} --dry-run --json")).succeeds().json();
        assert!(
            replicas.iter().all(|replica| replica.queries() == 0) && !world.path("out").exists()
        );
        let planned =
            plan["upload_bytes"].as_f64().unwrap() + plan["download_bytes"].as_f64().unwrap();

        let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
        world.client(&relays, &fetch).succeeds();
        world.assert_fetched("in", "out", 2..=demand + 1);
        let counted = relays.iter().map(Relay::bytes).sum::<u64>() as f64;
        assert!(
            (1.0..1.03).contains(&(counted / planned)),
            "K={messages}: {counted} for {planned}"
        );
        assert!((demand * size) as f64 / counted >= least_rate, "K={messages}: {counted}");
    }
}

#[test]
fn message_counts_around_byte_and_field_boundaries() {
    for messages in [7, 9, 17, 255, 256, 257] {
        let world = World::with_files(&vec![1001; messages as usize]);
        let replicas = world.replicas(5);
        for (servers, scheme) in
            [2, 3, 5].into_iter().flat_map(|n| ["auto", "compact", "mds"].map(|s| (n, s)))
        {
            let out = format!("{scheme}-{servers}");
            let mut fetch = world.client(
                &replicas[..servers],
                &format!("fetch --ids 1,{messages} --scheme {scheme} --out {out}"),
            );
            fetch.succeeds();
            world.assert_fetched("in", &out, [1, messages]);
        }
    }
}

#[test]
fn twenty_thousand_files_with_a_catalog_and_queries_over_4_mib() {
    let (world, folder) = (World::new(), "long".repeat(50));
    let sizes: Vec<_> = (0..20_000).map(|i| 60 + draw(&i.to_string(), 40)).collect();
    world.write_files(&format!("in/{folder}"), &sizes);
    world.tool("pack in --out store").succeeds();
    let replicas = world.replicas(2);

    let report = world
        .client(&replicas, "fetch --ids 19701-20000 --scheme threshold --out out --json")
        .succeeds()
        .json();
    world.assert_fetched(&format!("in/{folder}"), &format!("out/{folder}"), 19_701..=20_000);
    assert!(
        report["catalog_bytes"].as_u64().unwrap() > 4 * MIB
            && replicas[0].metric("query_bytes_total") > 5 * MIB
    );
    assert_eq!(replicas[0].queries(), 2, "300 rounds are two batches");
    assert_eq!(
        world.client(&replicas, "list --json").succeeds().json().as_array().unwrap().len(),
        20_000
    );
}

#[test]
fn a_scheme_that_cannot_fit_is_refused_with_those_that_do() {
    let world = World::with_files(&[64 * KIB; 64]);
    let replicas = world.replicas(2);
    world.client(&replicas, "fetch --ids 1,2 --scheme lp-equality").fails(2, "these fit: compact");
    assert_eq!(replicas[0].queries(), 0);
}

#[test]
fn a_catalog_is_downloaded_once_unless_its_copy_is_damaged() {
    let world = World::with_files(&[100; 3]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let downloads = |line| {
        world.client(&mocks, line).succeeds();
        mocks.iter().flat_map(|mock| mock.take().0).filter(|call| *call == Call::Catalog).count()
    };
    assert_eq!(
        ["list --no-cache", "list", "list", "fetch --ids 1", "list --no-cache"].map(downloads),
        [1, 1, 0, 0, 1]
    );
    let cached = world.files_in("home/.cache/abpir").remove(0);
    std::fs::write(&cached, crate::mock::flipped(std::fs::read(&cached).unwrap(), 0)).unwrap();
    assert_eq!(["list", "list"].map(downloads), [1, 0]);
}

#[test]
fn the_plan_keeps_within_the_strictest_servers_limits() {
    let world = World::with_files(&[10 * KIB; 80]);
    let replicas = [
        world.replica("--store store"),
        world.replica("--store store --max-query-size 20 --max-stripe-size 4KiB"),
    ];
    // Twenty bytes hold two bits for each message: two rounds, or a tree of three edges.
    for (scheme, queries) in [("compact", 3), ("auto", 3 + 2)] {
        let line = format!("fetch --ids 1-5 --scheme {scheme} --out {scheme}");
        world.client(&replicas, &line).succeeds();
        world.assert_fetched("in", scheme, 1..=5);
        assert_eq!(replicas[0].queries(), queries);
    }
    world.client(&replicas, "fetch --ids 1 --scheme threshold").fails(2, "the limit is 20");
    let crippled = world.replica("--store store --max-answer-size 9");
    world
        .client(&[&replicas[0], &crippled], "fetch --ids 1")
        .fails(3, &format!("{} states limits", crippled.address));
}
