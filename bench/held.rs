//! Side information, and `mds` on many messages.

use std::fs;

use abpir_planner::{Planner, Scheme, Setting};

use crate::{
    Target::{self, AtMost},
    mebibytes, row,
    served::{READ, Served},
    support::{GIB, KIB, MIB, Relay, Runs, World, name_of},
    time, times,
};

pub(crate) fn run() {
    sync();
    large_messages();
    wide_mds();
}

fn sync() {
    let world = World::new();
    world.write_files("in", &[MIB; 1000]);
    let store = Served::pack(&world, "in");
    (1..=10).for_each(|nth| fs::remove_file(world.path("in").join(name_of(nth * 97))).unwrap());

    let replicas = world.replicas(2);
    world.client(&replicas, "list").succeeds();
    let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
    let mut memory = 0;
    let seconds = time(|| memory = world.client(&relays, "sync in").succeeds().memory);
    let bytes: u64 = relays.iter().map(Relay::bytes).sum();
    let case = "`sync` of 10 missing among 1,000 × 1 MiB: TCP bytes beside the catalog";
    row(case, bytes, "the missing bytes", bytes as f64 / (10 * MIB) as f64, AtMost(1.05));

    let setting = Setting::new(2, 1000, 10).unwrap().holding(990).unwrap();
    let [pass, read] = store.pass(&Planner::new(setting, MIB).unwrap().plan(Scheme::Auto).unwrap());
    times("The server's time for it", [pass, read], READ, AtMost(10.0));
    times("The client's time, its pause included", [seconds, read], READ, Target::None);
    memory_row("The client's peak memory", memory);
}

fn large_messages() {
    let world = World::with_files(&[GIB; 3]);
    fs::remove_file(world.path("in").join(name_of(2))).unwrap();
    let memory = world.client(&world.replicas(2), "sync in").succeeds().memory;
    memory_row("The same for 1 missing among 3 × 1 GiB", memory);
}

fn wide_mds() {
    let world = World::new();
    world.write_files("in", &[32 * KIB; 30_000]);
    let store = Served::pack(&world, "in");
    let pass = store.pass(&store.plan(Scheme::Mds, 2, 15_000, [1, 0, 0]));
    times("`mds`, N=2, 15,000 of 30,000 × 32 KiB: a server's time", pass, READ, Target::None);
    let replicas = world.replicas(2);
    let mut fetch = world.client(&replicas, "fetch --ids 1-15000 --scheme mds --out out");
    let memory = fetch.succeeds().memory;
    world.assert_fetched("in", "out", 1..=15_000);
    memory_row("The client's peak memory", memory);
}

fn memory_row(case: &str, bytes: u64) {
    row(case, mebibytes(bytes), "128 MiB", bytes as f64 / (128 * MIB) as f64, AtMost(1.0));
}
