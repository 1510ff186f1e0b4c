//! Shards that follow releases, each with its own range.

use super::{
    host::{Host, Manner},
    *,
};

impl World {
    /// It polls at its start, at SIGHUP, and otherwise as `poll` says.
    fn part(&self, source: &str, part: &str, poll: &str) -> Replica {
        let data = format!("data-{}", &part[..1]);
        self.replica(&format!(
            "--follow {source} --publisher list.pub --data {data} --part {part} --poll {poll}"
        ))
    }
}

#[test]
fn each_downloads_its_own_range_and_the_front_waits_for_the_last() {
    let world = World::with_key();
    let first = world.publish(0..20_000);
    let host = Host::of(world.path("site"), Manner::Honest);
    let shards = ["0/3", "1/3", "2/3"].map(|part| world.part(&host.url, part, "24h"));
    shards.iter().for_each(|shard| shard.reaches(1));
    let downloaded: usize = host.downloads().iter().map(|download| download.2).sum();
    assert!((downloaded as u64) < first.header.file_len(), "together they took {downloaded} bytes");
    world.tool("split store --shards 3 --out split").succeeds();
    assert_eq!(
        world.read(&format!("data-1/held/{}.store", first.header.digest())),
        world.read("split/1.shard")
    );

    let servers = [world.front(&shards, ""), world.follower("site", "whole")];
    let get =
        |number| world.client(&servers, &format!("get {} --publisher list.pub", key_of(number)));
    assert!(!world.publish(1..20_001).deltas.is_empty());
    servers[1].reaches(2);
    for shard in &shards {
        assert_eq!(world.front(&shards, "").metric("release_version"), 1);
        get(0).succeeds();
        shard.process.signal(Signal::HUP);
        shard.reaches(2);
    }
    servers[0].reaches(2);
    get(20_000).succeeds();
    get(0).fails(1, "");
    assert!(host.downloads().iter().all(|download| download.0.starts_with("/stores/")));
}

#[test]
fn a_broken_download_is_resumed_and_a_source_without_ranges_is_named() {
    let world = World::with_key();
    world.publish(0..20_000);
    let host = Host::of(world.path("site"), Manner::Cuts(20_000));
    let shard = world.part(&host.url, "1/2", "20ms");
    shard.reaches(1);
    assert!(shard.metric(FAILURES) > 1);

    host.behave(Manner::IgnoresRanges);
    world.publish(1..20_001);
    shard.refuses("ignores HTTP ranges", 1);
}

#[test]
fn damage_in_its_range_or_in_the_way_to_it_is_refused() {
    let world = World::with_key();
    world.publish(0..20_000);
    world.copy_folder("site", "mirror");
    let shard = world.part("mirror", "1/2", "20ms");
    shard.reaches(1);

    for (version, cause) in [(2, "does not match its hash"), (3, "range is wrong")] {
        let release = world.publish(version..20_000);
        let (name, mut bytes) = (store_of(&release), world.read(&store_of(&release)));
        let ends = 4096 + release.header.data_len() as usize;
        match version {
            2 => bytes[ends - 1] ^= 1,
            _ => bytes[ends..ends + 8 * release.header.messages()].fill(0xFF),
        }
        world.write(&name.replace("site", "mirror"), bytes);
        world.swap_in("mirror/latest", &world.read("site/latest"));
        shard.refuses(cause, 1);
    }
}

#[test]
fn the_data_of_another_part_is_never_served() {
    let world = World::with_key();
    world.publish(0..20_000);
    world.part("site", "0/2", "24h").reaches(1);
    let stranded = world.part("nowhere", "0/3", "24h");
    assert!(stranded.metric("serving") == 0 && stranded.process.log().contains("another part"));
    drop(stranded);
    world.part("site", "0/3", "24h").reaches(1);
    world.part("nowhere", "0/3", "24h").reaches(1);
}
