//! The files in `v1` must work with every later release. Their key is for these tests alone.

use super::*;

/// Each folder has the publisher's `site` at version 2 under a new key, and a follower's `data` at
/// version 1.
fn fixture(kind: &str) -> World {
    let world = World::new();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/releases/v1");
    world.command("cp", "-rT").arg(format!("{folder}/{kind}")).arg(".").succeeds();
    world
}

#[test]
fn statements_keys_deltas_and_a_follower_s_data_of_format_1_still_work() {
    for kind in ["records", "files"] {
        let world = fixture(kind);
        let publisher = String::from_utf8(world.read("list.pub")).unwrap().parse().unwrap();
        let (release, mark) = Release::verify(&world.read("site/latest"), &publisher).unwrap();
        assert_eq!((mark.rank.to_string(), release.deltas.len()), ("1-2".into(), 1));

        let replica = world.idle_follower("renewed", "data");
        replica.refuses("cannot download", 1);

        // It has long expired. With its store gone, only the delta leads to it.
        fs::rename(world.path(store_of(&release)), world.path("store")).unwrap();
        world.tool("publish store --key new.key --to elsewhere").fails(2, "up to version 2");
        world.tool("publish store --key new.key --to site").succeeds();
        fs::remove_file(world.path(store_of(&release))).unwrap();
        world.copy_folder("site", "renewed");
        replica.reload("serving a release");
        let held = format!("data/held/{}.store", release.header.digest());
        assert_eq!(world.read(&held), world.read("store"));
    }
}
