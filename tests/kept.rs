//! Connections that stay open, and the blocking client.

use std::{io::Read, thread, time::Duration};

use abpir_client::{
    Client, ClientBuilder, ErrorKind, Fetch, Folder, Scheme, Server, Tolerance, blocking,
};
use abpir_proto::v1::{GetCatalogRequest, GetInfoRequest};

use crate::{mock::*, support::*};

/// Packs so many records into `store`, with the keys [`key_of`] 0 and on.
fn pack(world: &World, records: u64) {
    world.write_records("records.csv", records, 100);
    world.tool("pack --records records.csv --key key --out store").succeeds();
}

fn records(count: u64) -> World {
    let world = World::new();
    pack(&world, count);
    world
}

fn builder(servers: &[impl AsRef<str>]) -> ClientBuilder {
    servers.iter().map(|s| Server::new(s.as_ref())).fold(Client::builder(), ClientBuilder::server)
}

fn connect(builder: ClientBuilder) -> blocking::Client {
    builder.build_blocking().unwrap().connect().unwrap()
}

#[track_caller]
fn has(client: &blocking::Client, index: u64) -> bool {
    let lookup = client.get([key_of(index)]).unwrap_or_else(|error| panic!("{error}"));
    let key = lookup.records()[0].as_ref().map(|record| record.get("key").unwrap().to_string());
    key.inspect(|key| assert_eq!(*key, key_of(index))).is_some()
}

fn connections(relays: &[Relay]) -> Vec<usize> {
    relays.iter().map(|relay| relay.state().accepted.len()).collect()
}

#[test]
fn many_threads_share_one_connection_to_each_server_until_the_client_is_dropped() {
    let world = records(2000);
    let replicas = world.replicas(2);
    let relays = Vec::from_iter(replicas.iter().map(Relay::to));
    let client = connect(builder(&relays));
    let catalog_bytes = || replicas.iter().map(|r| r.metric("catalog_bytes_total")).sum::<u64>();
    let downloaded = catalog_bytes();

    thread::scope(|scope| {
        for first in 0..20 {
            let client = client.clone();
            let indices = (first..4000).step_by(400);
            scope.spawn(move || indices.for_each(|i| assert_eq!(has(&client, i), i < 2000)));
        }
    });
    assert_eq!((connections(&relays), catalog_bytes()), (vec![1, 1], downloaded));
    assert_eq!(replicas[0].queries(), 200);

    drop(client);
    eventually("they are closed", || replicas.iter().all(|r| r.metric("connections") == 0));
}

#[test]
fn a_client_that_has_not_connected_links_no_calls() {
    let world = records(100);
    let replicas = world.replicas(2);
    let relays = Vec::from_iter(replicas.iter().map(Relay::to));
    let client = builder(&relays).build_blocking().unwrap();
    let _connected = client.connect().unwrap();
    for _ in 0..3 {
        assert!(client.get([key_of(1)]).unwrap().report().catalog_bytes() > 0);
    }
    assert_eq!(connections(&relays), [4, 4]);
}

#[test]
fn large_fetches_at_once_do_not_hold_each_other_up() {
    let world = World::with_files(&[12 * MIB; 2]);
    let replicas = world.replicas(2);
    let client = connect(builder(&replicas).scheme(Scheme::Compact));
    thread::scope(|scope| {
        for number in 0..10 {
            let (client, world) = (&client, &world);
            scope.spawn(move || {
                let (id, out) = (1 + number % 2, format!("out-{number}"));
                client.save(&Fetch::new().ids([id]), &Folder::new(world.path(&out))).unwrap();
                world.assert_fetched("in", &out, [id]);
            });
        }
    });
}

#[test]
fn it_follows_the_store_though_the_old_one_is_still_served() {
    let world = records(1000);
    let replicas = [(); 2].map(|()| world.replica("--store store --keep-previous"));
    let client = connect(builder(&replicas).idle_timeout(Duration::from_secs(4)));
    assert!(!has(&client, 1500));

    pack(&world, 2000);
    for replica in &replicas {
        replica.reload("serving the reloaded store");
        assert!(has(&client, 1));
    }
    eventually("the new key is found", || has(&client, 1500));
}

#[test]
fn it_waits_for_a_server_that_restarts_with_another_store() {
    let world = records(1000);
    let mut replicas = world.replicas(2);
    let relays = Vec::from_iter(replicas.iter().map(Relay::to));
    let client = connect(builder(&relays).idle_timeout(Duration::from_secs(120)));

    replicas[0].kill();
    pack(&world, 2000);
    replicas[1].reload("serving the reloaded store");
    thread::scope(|scope| {
        scope.spawn(|| assert!(has(&client, 1500)));
        eventually("it tries again", || connections(&relays)[0] > 2);
        replicas[0].revive();
    });
}

#[test]
fn a_server_that_stays_down_fails_the_lookup_or_is_done_without() {
    let world = records(1000);
    let mut replicas = world.replicas(3);
    let hasty = connect(builder(&replicas).idle_timeout(Duration::from_secs(4)));
    let tolerant = connect(builder(&replicas).tolerance(Tolerance::default().with_stragglers(1)));

    replicas[0].kill();
    assert_eq!(hasty.get(["a"]).unwrap_err().kind(), ErrorKind::Unreachable);
    assert_eq!(hasty.connect().unwrap_err().kind(), ErrorKind::Unreachable);
    assert!(has(&tolerant, 1));
    replicas[0].revive();
    eventually("it is asked again", || tolerant.get(["a"]).unwrap().report().problems().is_empty());
}

#[test]
fn a_connection_that_falls_silent_is_replaced() {
    let world = records(1000);
    let replicas = world.replicas(2);
    let relays = Vec::from_iter(replicas.iter().map(Relay::to));
    let [idle, connecting] = [4, 5].map(Duration::from_secs);
    let client = connect(builder(&relays).idle_timeout(idle).connect_timeout(connecting));

    replicas[0].process.signal(Signal::STOP);
    assert_eq!(client.get(["a"]).unwrap_err().kind(), ErrorKind::Unreachable);
    replicas[0].process.signal(Signal::CONT);
    eventually("it works again", || client.get(["a"]).is_ok());
    assert!(connections(&relays)[0] > 1);
}

#[test]
fn an_answer_that_is_silent_stalls_though_its_server_still_says_what_it_holds() {
    let world = records(1000);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let client = connect(builder(&mocks).idle_timeout(Duration::from_secs(4)));
    mocks[0].on_answer(|_, _| stall());
    assert!(client.get(["a"]).unwrap_err().to_string().contains("stalled"));
    // The limit on slowness would have let it ask 64 times.
    assert!(mocks[0].take().0.iter().filter(|call| **call == Call::Info).count() < 32);
}

#[test]
fn a_store_in_use_outlasts_a_reload_and_a_new_listing() {
    let world = records(1000);
    let replica = world.replica("--store store");
    let mut connection = crate::mock::connect(&replica);
    let mut asker = connection.clone();
    let mut newest = || {
        let info = RUNTIME.block_on(asker.get_info(GetInfoRequest {})).unwrap().into_inner();
        blake3::hash(&info.store_headers[0]).as_bytes().to_vec()
    };
    let mut is_served = |digest: &[u8]| {
        let request = GetCatalogRequest { digest: digest.to_vec().into() };
        RUNTIME.block_on(async { collect(connection.get_catalog(request).await).await }).is_ok()
    };
    let mut replace = |records| {
        pack(&world, records);
        replica.reload("serving the reloaded store");
        newest()
    };
    let used = replace(2000);
    assert!(is_served(&used));
    let unused = replace(3000);
    replace(4000);
    assert_eq!((is_served(&used), is_served(&unused)), (true, false));
}

#[test]
fn an_upload_that_is_given_up_does_not_go_on() {
    let world = World::new();
    world.write_records("records.csv", 300_000, 24);
    world.tool("pack --records records.csv --key key --bucket-size 128 --out store").succeeds();
    let replicas = world.replicas(2);
    let slow = Shaping { bytes_per_second: Some(64.0 * KIB as f64), ..Shaping::default() };
    let relay = Relay::shaped(&replicas[0], slow);
    let client = builder(&[&relay.address, &replicas[1].address]).scheme(Scheme::Threshold);
    let client = RUNTIME.block_on(client.build().unwrap().connect()).unwrap();

    let other = client.clone();
    let lookup = RUNTIME.spawn(async move { other.get((0..200).map(key_of)).await });
    eventually("it is under way", || relay.state().up > 64 * KIB);
    lookup.abort();
    assert!(RUNTIME.block_on(lookup).is_err());
    RUNTIME.block_on(client.estimate_get(["a"])).unwrap();
    assert_eq!(relay.state().accepted.len(), 2);
}

#[test]
fn rule_7_after_a_failed_verification_the_client_goes_on_as_after_any_lookup() {
    let world = records(2000);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let relays = Vec::from_iter(mocks.iter().map(Relay::to));
    let client = connect(builder(&relays));
    let queries = || Vec::from_iter(mocks[0].take().0.into_iter().filter(|c| *c != Call::Info));
    queries();

    assert!(has(&client, 1) && has(&client, 2));
    let honest = queries();
    assert!(matches!(honest[..], [Call::Answer { .. }, Call::Answer { .. }]));
    for index in [1, 5000] {
        mocks[0].lie_at(0);
        assert_eq!(client.get([key_of(index)]).unwrap_err().kind(), ErrorKind::Verification);
        mocks[0].on_answer(|bytes, _| send(bytes));
        assert!(has(&client, 2));
        assert_eq!(queries(), honest);
    }
    assert_eq!(connections(&relays), [1, 1]);
}

#[test]
fn rule_5_a_new_connection_says_who_it_is_before_it_gets_a_query() {
    let world = records(1000);
    let replicas = world.replicas(2);
    let relays = Vec::from_iter(replicas.iter().map(Relay::to));
    let client = connect(builder(&relays));

    relays[0].state().target.clone_from(&replicas[1].address);
    relays[0].cut();
    assert!(client.get(["a"]).unwrap_err().to_string().contains("one replica id"));
    assert!(replicas[1].queries() <= 1);
    relays[0].state().target.clone_from(&replicas[0].address);
    assert!(has(&client, 1));
}

#[test]
fn lookups_that_are_dropped_leave_the_connections_to_the_next() {
    let world = records(1000);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let relays = Vec::from_iter(mocks.iter().map(Relay::to));
    let client = RUNTIME.block_on(builder(&relays).build().unwrap().connect()).unwrap();

    mocks[0].on_answer(|_, _| stall());
    for _ in 0..10 {
        let client = client.clone();
        let lookup = RUNTIME.spawn(async move { client.get(["a"]).await });
        for mock in &mocks {
            eventually("its query arrives", || !mock.take().1.is_empty());
        }
        lookup.abort();
    }
    mocks[0].on_answer(|bytes, _| send(bytes));
    assert!(RUNTIME.block_on(client.get([key_of(1)])).unwrap().records()[0].is_some());
    assert_eq!(connections(&relays), [1, 1]);
}

#[test]
fn the_blocking_client_works_and_is_dropped_inside_a_runtime_too() {
    let world = World::with_files(&[100, 200]);
    let replicas = world.replicas(2);
    RUNTIME.block_on(async {
        let (client, fetch) = (builder(&replicas).build_blocking().unwrap(), Fetch::new().ids([2]));
        assert_eq!(client.list().unwrap().items().count(), 2);
        assert_eq!(client.estimate(&fetch).unwrap().items()[0].size(), 200);
        assert_eq!(client.estimate_get(["a"]).unwrap_err().kind(), ErrorKind::Usage);
        assert!(client.check_health().iter().all(Result::is_ok));
        assert_eq!(client.info()[1].as_ref().unwrap().stores[0].entries, 2);

        let (download, mut bytes) = (client.fetch(&fetch).unwrap(), Vec::new());
        download.files().next().unwrap().1.read_to_end(&mut bytes).unwrap();
        assert_eq!(bytes, std::fs::read(world.path("in").join(name_of(2))).unwrap());
    });
}
