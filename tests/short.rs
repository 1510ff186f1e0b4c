//! Short queries: `grid`, `dpf` and the bucket size that suits them.

use abpir_planner::Shapes;
use abpir_proto::v1::query_header::Shape;

use crate::{mock::*, support::*};

fn small_buckets() -> World {
    let world = World::new();
    world.write_records("records.csv", 100_000, 40);
    world.tool("pack --records records.csv --key key --out store --bucket-size 256").succeeds();
    world
}

fn keys(count: u64) -> String {
    Vec::from_iter((0..count).map(key_of)).join(" ")
}

/// The shape of the one query that the first server has got since this was last asked.
fn shape_seen(mocks: &[Mock]) -> Shape {
    let shape = |call| match call {
        Call::Answer { header, .. } => header.shape,
        Call::Info | Call::Catalog => None,
    };
    let mut shapes: Vec<_> = mocks[0].take().0.into_iter().filter_map(shape).collect();
    assert_eq!(shapes.len(), 1);
    shapes.remove(0)
}

#[test]
fn auto_takes_grid_freely_and_dpf_only_with_consent() {
    let world = small_buckets();
    world.write("consent.toml", "computational = true\n");
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 3);
    let shape = |servers: usize, line: &str| {
        world.client(&mocks[..servers], &format!("get {line}")).succeeds();
        shape_seen(&mocks)
    };
    let key = key_of(7);
    assert!(matches!(shape(2, &key), Shape::Compact(_)));
    assert!(matches!(shape(3, &key), Shape::Grid(_)));
    for consent in ["--computational", "--scheme dpf", "--config consent.toml"] {
        assert!(matches!(shape(2, &format!("{key} {consent}")), Shape::Dpf(_)), "{consent}");
    }
    assert!(matches!(shape(3, &keys(5)), Shape::Grid(grid) if grid.rounds == 5));
    assert!(
        matches!(shape(3, &(keys(5) + " --computational")), Shape::Dpf(dpf) if dpf.rounds == 5)
    );
    assert!(matches!(shape(2, &(keys(500) + " --computational")), Shape::Labels(_)));
}

#[test]
fn both_find_the_right_records_verify_absence_and_catch_a_lie() {
    let world = small_buckets();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 3);
    let get =
        |scheme| world.client(&mocks, &format!("get {} none --json --scheme {scheme}", keys(300)));
    let expected = get("forest").fails(1, "").json();
    assert_eq!(expected[299]["record"]["key"], key_of(299));
    for scheme in ["grid", "dpf"] {
        assert_eq!(get(scheme).fails(1, &format!("scheme {scheme}")).json(), expected);
    }
    mocks[1].lie_at(5);
    for scheme in ["grid", "dpf"] {
        assert_eq!(get(scheme).fails(4, "verification failed").stdout, "");
    }
}

#[test]
fn both_fetch_files_that_span_messages() {
    let world = World::new();
    world.write_files("in", &[300 * KIB, 0, 5, 70 * KIB, 2 * MIB]);
    world.tool("pack in --out store --message-size 16KiB").succeeds();
    let replicas = world.replicas(3);
    for scheme in ["grid", "dpf"] {
        let line = format!("fetch --ids 1,3,4 --reveal-size --scheme {scheme} --out {scheme}");
        world.client(&replicas, &line).succeeds();
        world.assert_fetched("in", scheme, [1, 3, 4]);
    }
}

#[test]
fn neither_is_sent_to_servers_that_collude_or_do_not_know_it() {
    let world = small_buckets();
    let replica = world.replica("--store store");
    let mocks = Mock::several(&replica, 3);
    let get = |flags: &str| world.client(&mocks, &format!("get {} {flags}", key_of(7)));
    let assert_refused = |flags: &str, cause: &str| {
        for scheme in ["grid", "dpf"] {
            get(&format!("{flags} --scheme {scheme}")).fails(2, cause);
        }
        assert!(mocks.iter().all(|mock| mock.take().1.is_empty()));
        get(&format!("{flags} --computational")).succeeds();
        assert!(matches!(shape_seen(&mocks), Shape::Compact(_)));
        mocks.iter().for_each(|mock| drop(mock.take()));
    };
    assert_refused("--collusion 2", "two of its queries show what is wanted");
    mocks[1].on_info(|info, _| info.limits.as_mut().unwrap().shapes &= Shapes::FIRST.0);
    assert_refused("", "too old");
    world.client(&mocks[..2], "get x --scheme grid").fails(2, "needs three servers");
}

#[test]
fn pack_names_a_better_bucket_size_and_the_lookup_then_costs_that() {
    let world = World::new();
    world.write_records("records.csv", 500_000, 40);
    let pack = |flags: &str| {
        world
            .tool(&format!("pack --records records.csv --key key --out store {flags}"))
            .succeeds()
            .stdout
    };
    let lookup = format!("{} --computational", key_of(3));

    let usual = pack("");
    let before = world.lookup_bytes(2, &lookup);
    assert!(
        usual.contains(" from 2 servers, ") && !usual.contains("from 2 servers, --"),
        "{usual}"
    );
    let advice = usual.lines().find_map(|line| line.strip_prefix("with --computational, "));
    let (flag, cost) = advice.unwrap().split_once(" would make it ").unwrap();

    let advised = pack(flag);
    assert!(advised.contains(&format!("{cost} with --computational")), "{advised}");
    assert!(!advised.contains("with --computational, --"), "{advised}");
    assert!(world.lookup_bytes(2, &lookup) < before);
    world.tool("pack in --out store --bucket-size 1KiB").fails(2, "--bucket-size");
}
