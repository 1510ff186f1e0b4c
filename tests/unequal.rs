//! Files of very unequal size.

use std::fs;

use crate::{mock::Mock, support::*};

/// In messages of 1 KiB, they span 1, 1, 3, 4, 5 and 9, and 60 more files span 1.
fn spanning_files() -> World {
    let world = World::new();
    world.write_files("in", &[&[0, 700, 2049, 4096, 4097, 9000][..], &[1000; 60]].concat());
    world.tool("pack in --out store --message-size 1KiB").succeeds();
    world
}

#[test]
fn by_default_every_file_costs_as_much_as_the_largest() {
    let world = spanning_files();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let seen = [1, 2, 3, 4, 5, 6].map(|id| {
        assert_eq!(
            world
                .client(&mocks, &format!("fetch --ids {id} --out out --no-cache --json"))
                .succeeds()
                .json()["demand"],
            9
        );
        mocks[0].take().0
    });
    world.assert_fetched("in", "out", 1..=6);
    assert!(seen.iter().all(|calls| *calls == seen[0]));
}

#[test]
fn reveal_size_rounds_up_and_says_how_many_files_look_alike() {
    let world = spanning_files();
    let replicas = world.replicas(2);
    for (ids, demand, alike) in
        [("1", 1, 62), ("3", 4, 2), ("4", 4, 2), ("5", 8, 1), ("6", 16, 1), ("2,4", 8, 2)]
    {
        let output = world
            .client(&replicas, &format!("fetch --ids {ids} --reveal-size --out out --force --json"))
            .succeeds();
        assert_eq!([&output.json()["demand"], &output.json()["alike"]], [demand, alike], "{ids}");
        assert!(
            output.stderr.contains(&format!("a demand of {demand} message"))
                && output.stderr.contains(&format!("{alike} file"))
        );
    }
    world.assert_fetched("in", "out", 1..=6);
}

#[test]
fn files_that_span_or_share_spool_files_are_cut_out_whole() {
    let world = World::new();
    world.write_files("in", &[0, 100, 2 * MIB, 2 * MIB + 7, 5 * MIB, MIB, 1]);
    world.tool("pack in --out store --message-size 2MiB").succeeds();
    world.client(&world.replicas(2), "fetch --ids 1-7 --out out").succeeds();
    world.assert_fetched("in", "out", 1..=7);
}

#[test]
fn pack_tells_what_to_do_about_a_lopsided_folder() {
    let world = World::new();
    world.write_files("in", &[&[32 * MIB][..], &[3000; 200]].concat());
    let advice = world.tool("pack in --out store").succeeds().stdout;
    assert!(
        advice.contains("costs 48.0 MiB") && advice.contains("--message-size 64KiB"),
        "{advice}"
    );
    let costs = world.tool("pack in --out store --message-size 64KiB").succeeds().stdout;
    let median = costs.lines().find(|line| line.starts_with("median file")).unwrap();
    assert!(
        median.ends_with("128.1 KiB")
            && costs.contains("largest file")
            && !costs.contains("lopsided"),
        "{costs}"
    );
}

#[test]
fn list_takes_a_glob_and_one_file_goes_to_stdout() {
    let world = World::new();
    ["a.pdf", "b.txt", "docs/c.pdf"]
        .iter()
        .for_each(|name| world.write(&format!("in/{name}"), name));
    world.tool("pack in --out store").succeeds();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 2);
    let ids = |glob| {
        Vec::from_iter(
            world
                .client(&mocks, &format!("list {glob} --json"))
                .succeeds()
                .json()
                .as_array()
                .unwrap()
                .iter()
                .map(|item| item["id"].clone()),
        )
    };
    assert_eq!(
        (ids("*.pdf"), ids("docs/*"), ids("none")),
        (vec![1.into(), 3.into()], vec![3.into()], vec![])
    );
    world.client(&mocks, "list [").fails(2, "glob");

    assert_eq!(world.client(&mocks, "fetch --ids 3 --out -").succeeds().stdout, "docs/c.pdf");
    world.client(&mocks, "fetch --ids 1,3 --out -").fails(2, "only one");
    mocks[0].lie_at(0);
    assert_eq!(world.client(&mocks, "fetch --ids 3 --out -").fails(4, "verification").stdout, "");
    assert!(fs::metadata(world.path("-")).is_err());
}
