//! The rules of SECURITY.md, as servers and bystanders see them. The distribution of the queries
//! themselves is tested in `crates/scheme`, and rules 5, 6 and 10 in `trust.rs`.

use std::{fs, process::Stdio};

use abpir_client::{Client, Fetch, Folder, Scheme, Server};
use tonic::Status;

use crate::{mock::*, support::*};

/// Files 1 and 2 fill a message each, 3 and 4 share one, 5 is tiny and 6 is empty.
fn mixed_files() -> World {
    World::with_files(&[9000, 9000, 4000, 4000, 1, 0, 9000, 9000])
}

fn calls(mocks: &[Mock]) -> Vec<Vec<Call>> {
    mocks.iter().map(|mock| mock.take().0).collect()
}

fn assert_all_equal<T: PartialEq + std::fmt::Debug>(values: &[T]) {
    assert!(values.iter().all(|value| *value == values[0]), "{values:#?}");
}

#[test]
fn rule_1_and_rule_3_calls_are_the_same_for_large_tiny_and_neighbouring_files() {
    let world = mixed_files();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 3);
    for scheme in Scheme::every() {
        let seen = ["1,2", "3,4", "5,6", "8,1,1"].map(|ids| {
            world
                .client(&mocks, &format!("fetch --ids {ids} --scheme {scheme} --no-cache --force"))
                .succeeds();
            calls(&mocks)
        });
        assert!(matches!(seen[0][0][..], [Call::Info, Call::Catalog, Call::Answer { .. }]));
        assert_all_equal(&seen);
    }
}

#[test]
fn rule_2_every_fetch_has_fresh_randomness() {
    let world = World::with_files(&[100; 200]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    for scheme in ["compact", "mds", "threshold", "forest", "lp-sampled"] {
        let [first, second] = [(); 2].map(|()| {
            world.client(&mocks, &format!("fetch --ids 1 --scheme {scheme} --force")).succeeds();
            mocks[0].take().1
        });
        assert_ne!(first, second);
    }
}

#[test]
fn rule_3_cover_hides_the_number_of_files() {
    let world = mixed_files();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let seen = ["5 --cover 3", "3,4 --cover 3", "1-3"].map(|ids| {
        assert_eq!(
            world
                .client(&mocks, &format!("fetch --ids {ids} --no-cache --force --json"))
                .succeeds()
                .json()["demand"],
            3
        );
        calls(&mocks)
    });
    assert_all_equal(&seen);
    world.client(&mocks, "fetch --ids 1-4 --cover 3 --force").fails(2, "raise --cover");
    assert_eq!(
        world.client(&mocks, "fetch --ids 1 --cover 99 --force --json").succeeds().json()["demand"],
        5
    );
}

#[test]
fn rule_4_a_retry_repeats_the_query_to_the_same_server_alone() {
    let world = World::with_files(&[3 * MIB; 4]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    mocks[0].on_answer(|bytes, before| match before {
        0 => send_then(&bytes[..bytes.len() / 2], after(100, fail(Status::unavailable("gone")))),
        _ => send(bytes),
    });
    world.client(&mocks, "fetch --ids 2 --scheme threshold --out out").succeeds();
    world.assert_fetched("in", "out", [2]);

    let ((calls, queries), other) = (mocks[0].take(), mocks[1].take().1);
    assert!(
        matches!(&calls[3..], [Call::Info, Call::Answer { header, .. }] if header.first_stripe == 1),
        "{calls:?}"
    );
    assert!(queries[0] == queries[1] && other.len() == 1 && other[0] != queries[0]);
}

#[test]
fn rule_4_starting_over_takes_fresh_randomness() {
    let world = World::with_files(&[100; 200]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    mocks[0].on_answer(|bytes, before| {
        if before == 0 { fail(Status::failed_precondition("")) } else { send(bytes) }
    });
    world.client(&mocks, "fetch --ids 2 --out out").succeeds();
    let queries = mocks[0].take().1;
    assert!(queries.len() == 2 && queries[0] != queries[1]);

    mocks[0].on_answer(|_, _| fail(Status::failed_precondition("")));
    world.client(&mocks, "fetch --ids 2").fails(4, "another store");
    assert_eq!(mocks[0].take().1.len(), 4);
}

#[test]
fn rule_7_a_wrong_byte_anywhere_ends_alike_for_every_file() {
    // Three messages of three bytes; two of the files leave padding.
    let world = World::with_files(&[3, 2, 2]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    for scheme in ["lp", "lp-equality", "compact", "mds", "all", "threshold", "forest"] {
        let fetch = |id: u64| {
            world.client(&mocks, &format!("fetch --ids {id} --scheme {scheme} --out out --json"))
        };
        let plan = fetch(1).arg("--dry-run").succeeds().json();
        calls(&mocks);
        for position in 0..plan["download_bytes"].as_u64().unwrap() as usize
            / if scheme == "all" { 1 } else { 2 }
        {
            mocks[0].lie_at(position);
            assert_all_equal(
                &[1, 2, 3]
                    .map(|id| (fetch(id).fails(4, "verification failed").stderr, calls(&mocks))),
            );
        }
    }
    assert!(!world.path("out").exists());
}

#[test]
fn rule_7_an_altered_message_ends_alike_for_every_file() {
    let world = World::with_files(&[1000; 3]);
    let mut altered = fs::read(world.path("store")).unwrap();
    // Every byte of the second message, so that any query for a part of it gets a wrong answer.
    altered[5096..6096].iter_mut().for_each(|byte| *byte = !*byte);
    world.write("altered", altered);
    let replicas = [world.replica("--store altered --skip-verify"), world.replica("--store store")];
    let mocks = replicas.each_ref().map(Mock::of);
    for scheme in ["lp", "lp-equality", "mds", "all"] {
        assert_all_equal(&[1, 2, 3].map(|id| {
            let line = format!("fetch --ids {id} --scheme {scheme} --no-cache");
            (world.client(&mocks, &line).fails(4, "verification failed").stderr, calls(&mocks))
        }));
    }
    // Under `compact` it fails exactly when the liar's own digit for that message is 1.
    for id in [1, 2, 3].repeat(6) {
        let code = world
            .client(&mocks, &format!("fetch --ids {id} --scheme compact --force"))
            .start()
            .wait()
            .code;
        assert_eq!(code, Some(if mocks[0].take().1[0][0] & 0b10 == 0 { 0 } else { 4 }));
    }
}

#[test]
fn rule_7_a_failed_check_does_not_end_the_fetch_early() {
    let world = World::with_files(&[3; 600]);
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 3);
    // In two rounds of three, a row's last byte goes into a virtual zero, which is checked at once.
    mocks[0].on_answer(|bytes, before| {
        send(if before == 0 { (1..512).step_by(2).fold(bytes, flipped) } else { bytes })
    });
    world.client(&mocks, "fetch --ids 1-600 --scheme compact").fails(4, "verification failed");
    assert!(mocks.iter().all(|mock| mock.take().1.len() == 3));
}

#[test]
fn rule_7_a_server_that_forces_an_older_store_does_not_learn_what_is_new() {
    let world = World::with_files(&[100; 3]);
    world.write_files("in", &[100; 4]);
    world.tool("pack in --out new").succeeds();
    let replica = world.replica("--store new --previous-store store");
    let mocks = Mock::several(&replica, 2);
    for from_the_start in [true, false] {
        mocks[0].on_info(move |info, queries| {
            drop((from_the_start || queries > 0).then(|| info.store_headers.remove(0)))
        });
        mocks[0].on_answer(move |bytes, before| match (from_the_start, before) {
            (false, 0) => fail(Status::failed_precondition("")),
            _ => send(bytes),
        });
        assert_all_equal(&[(1, 0), (4, 2)].map(|(id, code)| {
            world
                .client(&mocks, &format!("fetch --names {} --no-cache --force", name_of(id)))
                .fails(code, "");
            mocks[0].take().0
        }));
    }
}

#[test]
fn rule_7_a_forced_restart_shows_the_same_demand_for_an_old_and_a_new_file() {
    let world = World::new();
    for (store, files) in [("old", 9), ("new", 10)] {
        world.write_files("in", &vec![400; files]);
        world.tool(&format!("pack in --out {store} --message-size 100")).succeeds();
    }
    let replica = world.replica("--store new --previous-store old");
    let mocks = Mock::several(&replica, 2);
    mocks[0].on_info(|info, queries| drop((queries > 0).then(|| info.store_headers.remove(0))));
    mocks[0].on_answer(|bytes, before| match before {
        0 => fail(Status::failed_precondition("")),
        _ => send(bytes),
    });
    for flags in ["--reveal-size", "--cover 2"] {
        assert_all_equal(&[(1, 0), (10, 2)].map(|(id, code)| {
            world
                .client(&mocks, &format!("fetch --ids {id} --no-cache --force {flags}"))
                .fails(code, "");
            mocks[0].take().0
        }));
    }
}

#[test]
fn rule_8_a_tiny_file_is_spooled_like_a_large_one() {
    let world = World::with_files(&[1, 16 * MIB, 16 * MIB]);
    let replicas = world.replicas(2);
    let relay = Relay::holding(&replicas[0], 12 * MIB);
    let mut client = world
        .client(&[&relay.address, &replicas[1].address], "fetch --ids 1 --scheme compact --out out")
        .start();
    eventually("the padding is spooled", || client.reading("io", "wchar") > 10 * MIB);
    relay.release();
    client.exits(0, "");
    world.assert_fetched("in", "out", [1]);
}

#[test]
fn rule_8_connections_close_before_a_file_is_cut_out() {
    let world = World::with_files(&[MIB, MIB]);
    let replicas = world.replicas(2);
    // Nobody reads the pipe yet, so the client is stuck in writing the file.
    let mut command = world.client(&replicas, "fetch --ids 1 --out -");
    let mut client = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    eventually("the connections are closed", || {
        replicas.iter().all(|r| r.queries() == 1 && r.metric("connections") == 0)
    });
    assert!(client.try_wait().unwrap().is_none());
    assert_eq!(
        client.wait_with_output().unwrap().stdout,
        fs::read(world.path("in").join(name_of(1))).unwrap()
    );
}

#[test]
fn rule_9_no_id_name_or_query_reaches_debug_output_metrics_or_logs() {
    let world = World::new();
    world.write("in/secret-name", "secret-content");
    world.write("in/z", "other");
    world.tool("pack in --out store").succeeds();
    let replicas = [(); 2].map(|()| world.replica("--store store --log-level trace"));
    let client = replicas
        .iter()
        .fold(Client::builder(), |b, r| b.server(Server::new(&r.address)))
        .build()
        .unwrap();

    let (fetch, folder) =
        (Fetch::new().names(["secret-name"]), Folder::new(world.path("secret-folder")));
    let printed = RUNTIME.block_on(async {
        let (download, saved) = (client.fetch(&fetch).await.unwrap(), client.save(&fetch, &folder).await.unwrap());
        let exists = client.save(&fetch, &folder).await.unwrap_err();
        let unknown = client.fetch(&Fetch::new().names(["secret-typo"]).ids([987_654])).await.unwrap_err();
        assert!(exists.to_string().contains("secret-name") && unknown.to_string().contains("secret-typo"));
        format!("{client:?} {fetch:?} {folder:?} {download:?} {saved:?} {:?} {:?} {exists:?} {unknown:?}", saved.items(), saved.report())
    });
    assert!(!printed.contains("secret") && !printed.contains("987654"), "{printed}");

    let allowed = [
        "timestamp",
        "level",
        "message",
        "digest",
        "messages",
        "message_size",
        "verified",
        "address",
        "tls",
        "elapsed",
        "refusal",
    ];
    for line in replicas[0].process.log().lines() {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        assert!(
            event.as_object().unwrap().keys().all(|key| allowed.contains(&key.as_str())),
            "{line}"
        );
    }
    let metrics = replicas[0].http("/metrics");
    // None of these depends on who asked or on what was asked.
    let allowed = ["le", "reason", "what", "version", "digest", "age"];
    for labels in metrics.split('{').skip(1) {
        for label in labels.split_once('}').unwrap().0.split(',') {
            assert!(allowed.contains(&label.split_once('=').unwrap().0), "{label} in {metrics}");
        }
    }
}
