use std::{
    fs::{self, File},
    os::unix::fs::{FileExt, PermissionsExt},
};

use abpir_format::{Catalog, Header, layout::DATA_START};
use abpir_planner::MessageIndex;

use super::*;

#[test]
fn a_key_is_private_and_never_overwritten() {
    let world = World::with_key();
    let key = world.read("list.key");
    assert_eq!(fs::metadata(world.path("list.key")).unwrap().permissions().mode() & 0o777, 0o600);
    world.tool("keygen --out list").fails(2, "never overwritten");
    world.tool("keygen --out list.key").fails(2, "never overwritten");
    world.write("other.pub", "");
    world.tool("keygen --out other").fails(2, "other.pub");
    assert!(world.read("list.key") == key && !world.path("other.key").exists());

    world.tool("keygen --out keys/list.v2").succeeds();
    assert_ne!(world.read("keys/list.v2.key"), key);
}

#[test]
fn a_mistake_publishes_nothing() {
    let world = World::with_key();
    world.pack_list(0..100);
    let mut damaged = world.read("store");
    damaged[5000] ^= 1;
    world.write("damaged", damaged);
    for (line, code, says) in [
        ("store --key list.pub --to site", 2, "not a secret key"),
        ("store --key none.key --to site", 2, "cannot read"),
        ("list.txt --key list.key --to site", 2, "not an abpir store"),
        ("damaged --key list.key --to site", 4, "damaged"),
        ("store --key list.key --to .", 2, "everyone could download"),
        ("store --key list.key --to site --valid-for 7", 2, "such as 7d"),
        ("store --key list.key --to site --keep 0", 2, "--keep"),
        ("store --key list.key --replaces list.key --to site", 2, "cannot replace itself"),
    ] {
        world.tool(&format!("publish {line}")).fails(code, says);
        assert!(world.files_in("site").is_empty(), "{line}");
    }
    assert_eq!(world.publish(0..100).version, 1);
    let secret =
        world.client(&["127.0.0.1:1", "127.0.0.1:2"], "list --publisher list.key").start().wait();
    assert!(secret.code == Some(2) && secret.stderr.contains("this is a secret key"));
}

#[test]
fn versions_rise_and_the_same_store_is_renewed() {
    let world = World::with_key();
    world.publish(0..100);
    let second = world.publish(1..101);
    let renewal = world.tool("publish store --key list.key --to site --valid-for 30d").succeeds();
    assert!(renewal.stdout.starts_with("renewed version 2"), "{renewal:?}");
    let renewed = world.latest("site");
    assert!(renewed.expires.seconds() >= second.expires.seconds() + 23 * 24 * 3600);
    assert_eq!(Release { expires: second.expires, ..renewed }, second);
    assert_eq!(world.publish(0..100).version, 3);
}

#[test]
fn a_key_signs_one_series() {
    let world = World::with_key();
    world.publish(0..100);
    world.copy_folder("site", "copy");
    world.publish(0..101);
    world.copy_folder("list.key", "copy.key");
    world.tool("keygen --out other").succeeds();
    world.pack_list(500..600);
    for (line, says) in [
        ("--key list.key --to empty", "one series only"),
        ("--key copy.key --to empty", "one series only"),
        ("--key list.key --to copy", "one series only"),
        ("--key other.key --to site", "another key"),
    ] {
        world.tool(&format!("publish store {line}")).fails(2, says);
    }
    assert!(!world.path("empty").exists());
    assert_eq!([world.latest("copy").version, world.latest("site").version], [1, 2]);

    fs::remove_file(world.path("copy/latest")).unwrap();
    world.write("copy/history/1.release", world.read("site/history/1.release"));
    world.tool("publish store --key other.key --to copy").fails(2, "no `latest`");

    // The way out that the error names, for a folder that was lost.
    world.write("moved/latest", world.read("site/latest"));
    world.tool("publish store --key list.key --to moved").succeeds();
    assert_eq!(world.latest("moved").version, 3);
}

#[test]
fn a_key_hands_over_to_the_next_and_followers_and_clients_go_along() {
    let world = World::with_key();
    world.publish(0..100);
    let replicas = ["a", "b"].map(|data| world.follower("site", data));
    world.tool("keygen --out new").succeeds();
    for _ in 0..2 {
        world.tool("publish store --key new.key --replaces list.key --to site").succeeds();
    }
    replicas.iter().for_each(|replica| replica.reaches(2));
    for key in ["list", "new"] {
        world.client(&replicas, &format!("get {} --publisher {key}.pub", key_of(1))).succeeds();
    }
    world.tool("publish store --key list.key --to site").fails(2, "has been replaced");
    world.tool("publish store --key list.key --to empty").fails(2, "one series only");
    world.tool("publish store --key list.key --replaces new.key --to site").fails(2, "one series");

    // Whoever finds the old key later can no longer take a follower anywhere.
    let latest = world.latest("site");
    let signer = latest.keys().next().unwrap();
    let stolen = Release { version: 99, signer, successions: Vec::new(), ..latest };
    world.swap_in("site/latest", &world.signed(&stolen));
    replicas[0].refuses("has been replaced", 2);
}

#[test]
fn pruning_keeps_the_last_releases_and_what_is_not_ours() {
    let world = World::with_key();
    world.write("site/stores/notes.txt", "mine");
    world.write("site/history/007.release", "mine too, though it reads as a number");
    let releases = [0, 1, 2, 3].map(|first| world.publish(first..100));
    assert_eq!(releases.each_ref().map(|release| release.deltas.len()), [0, 1, 2, 3]);
    let pruning = world.tool("publish store --key list.key --to site --keep 2").succeeds();
    assert!(pruning.stdout.contains("removed 2 old releases"), "{pruning:?}");
    let exists = |name: String| world.path(name).exists();
    assert_eq!(releases.each_ref().map(|r| exists(store_of(r))), [false, false, true, true]);
    assert_eq!([1, 2, 3].map(|n| exists(delta_of(&releases[n], 0))), [false, true, true]);
    assert!(exists("site/stores/notes.txt".into()));
}

/// It reads only what docs/release-format.md says that a range takes.
#[test]
fn any_range_of_messages_can_be_read_and_verified_alone() {
    let world = World::with_key();
    world.write_files("in", &[3000, 10, 700, 2999, 1500]);
    world.tool("pack in --out files.store --message-size 500").succeeds();
    world.pack_list(0..3000);
    for store in ["files.store", "store"] {
        world.tool(&format!("publish {store} --key list.key --to site")).succeeds();
        let release = world.latest("site");
        let (header, file): (Header, _) =
            (release.header, File::open(world.path(store_of(&release))));
        let read = |at: u64, len: u64| {
            let mut bytes = vec![0; len as usize];
            file.as_ref().unwrap().read_exact_at(&mut bytes, at).unwrap();
            bytes
        };
        let catalog = read(header.file_len() - header.catalog_len(), header.catalog_len());
        let catalog = Catalog::parse(header, catalog).unwrap();
        let (first, count) = (5, 9);
        let ends = read(DATA_START + header.data_len() + 8 * (first - 1), 8 * (count + 1));
        let ends = Vec::from_iter(ends.as_chunks().0.iter().map(|&end| u64::from_le_bytes(end)));
        for (pair, index) in ends.windows(2).zip(first as usize..) {
            let mut message = read(DATA_START + pair[0], pair[1] - pair[0]);
            message.resize(header.message_size() as usize, 0);
            let mut check = catalog.check(MessageIndex(index));
            check.update(&message);
            assert!(check.is_right(), "message {index} of {store}");
        }
    }
}
