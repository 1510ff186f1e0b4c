//! Four shards and their front, beside one server with the whole store.

use crate::{
    Target::{self, AtMost},
    mebibytes, medians, row,
    support::{GIB, MIB, Replica, Runs, World, key_of},
    times,
};

const SHARDS: usize = 4;
const WIDTH: u64 = 256;
const RECORDS: u64 = 2 * GIB / WIDTH;

/// The CPU time is known to a hundredth of a second for each process, so each run takes several.
const LOOKUPS: u32 = 8;

pub(crate) fn run() {
    let world = World::new();
    world.write_records("records.csv", RECORDS, WIDTH as usize);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    world.write("keys", String::from_iter((0..2000).map(|n| key_of(n * 4000) + "\n")));
    let shards = world.shards("shards", SHARDS, "");
    let servers = [world.front(&shards, ""), world.replica("--store store")];
    let [front, whole] = &servers;

    let cpu_times = || {
        let of_shards: f64 = shards.iter().map(|shard| shard.process.cpu_time()).sum();
        [of_shards + front.process.cpu_time(), whole.process.cpu_time(), front.process.cpu_time()]
    };
    let answered = |server: &Replica| server.metric("answer_bytes_total");
    let one_key = key_of(7);
    for (case, keys, target) in
        [("one key", &*one_key, 1.15), ("2,000 keys", "--keys-from keys", 2.0)]
    {
        let bytes = || [shards.iter().map(answered).sum(), answered(front)];
        let bytes_before = bytes();
        let [sharded, single, of_front] = medians(|| {
            let before = cpu_times();
            (0..LOOKUPS)
                .for_each(|_| drop(world.client(&servers, &format!("get {keys}")).succeeds()));
            let after = cpu_times();
            [0, 1, 2].map(|side| (after[side] - before[side]) / f64::from(LOOKUPS))
        });
        let case = format!("CPU time of four shards and the front for {case} in 2 GiB");
        times(&case, [sharded, single], "one server", AtMost(target));
        times("The front's part of it", [of_front, single], "one server", Target::None);

        let lookups = u64::from(LOOKUPS) * (crate::RUNS as u64 + 1);
        let [partial, sent] = [0, 1].map(|side| (bytes()[side] - bytes_before[side]) / lookups);
        let baseline = format!("the answer, {sent}");
        row(
            "The bytes of the partial answers",
            partial,
            baseline,
            partial as f64 / sent as f64,
            Target::None,
        );
    }

    let store = std::fs::metadata(world.path("store")).unwrap().len();
    let allowed = store * 11 / 10 / SHARDS as u64 + 64 * MIB;
    let most = shards.iter().map(|shard| shard.process.reading("status", "VmHWM")).max().unwrap();
    let baseline = format!("1.1 / 4 of {}, and 64 MiB", mebibytes(store));
    row(
        "A shard's peak memory, its file included",
        mebibytes(most),
        baseline,
        most as f64 / allowed as f64,
        AtMost(1.0),
    );
    let of_front = front.process.reading("status", "VmHWM");
    row(
        "The front's",
        mebibytes(of_front),
        "a shard's",
        of_front as f64 / most as f64,
        Target::None,
    );
}
