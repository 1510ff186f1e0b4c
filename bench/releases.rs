//! A day's release of a million records, of which a thousand change, come or go.

use std::{
    fs,
    io::{BufWriter, Write},
    time::Instant,
};

use abpir_format::Release;

use crate::{
    Target::{self, AtMost},
    mebibytes, medians, row,
    support::{KIB, Runs, Signal, World, eventually, key_of},
    time, times,
};

const RECORDS: u64 = 1_000_000;
const WIDTH: u64 = 100;

/// So many go, so many come, and so many change.
const EACH: u64 = 333;

const POLL_SECONDS: f64 = 0.2;

pub(crate) fn run() {
    let world = World::new();
    world.tool("keygen --out list").succeeds();
    let follow = "--follow site --publisher list.pub --data";
    let replica = world.replica(&format!("{follow} a --poll 24h"));
    let mut day = 0;
    let mut publish = || {
        day += 1;
        write_table(&world, day);
        let (mut packing, mut pack) =
            (0, world.tool("pack --records table.csv --key key --out store"));
        let seconds = time(|| packing = pack.succeeds().memory);
        let publishing =
            time(|| world.tool("publish store --key list.key --to site --keep 5").succeeds());
        (day, seconds, packing as f64, publishing)
    };

    let [applying, packing, memory, packing_memory, publishing] = medians(|| {
        let (day, packing, packing_memory, publishing) = publish();
        let (started, mut memory) = (Instant::now(), 0);
        replica.process.signal(Signal::HUP);
        eventually("it serves the release", || {
            memory = memory.max(replica.process.own_memory());
            replica.process.log().matches("serving a release").count() as u64 == day
        });
        [started.elapsed().as_secs_f64(), packing, memory as f64, packing_memory, publishing]
    });
    let size =
        Release::claimed(&fs::read(world.path("site/latest")).unwrap()).unwrap().deltas[0].size;
    let allowed = 3 * (3 * EACH * WIDTH) + 64 * KIB;
    let baseline = format!("3 times their bytes and 64 KiB, {allowed} B");
    row("The delta", format!("{size} B"), baseline, size as f64 / allowed as f64, AtMost(1.0));
    times("Applying and verifying it", [applying, packing], "packing afresh", AtMost(1.5));
    let baseline = format!("packing afresh, {}", mebibytes(packing_memory as u64));
    let ratio = memory / packing_memory;
    row(
        "The server's own memory meanwhile",
        mebibytes(memory as u64),
        baseline,
        ratio,
        AtMost(1.0),
    );
    times("Publishing, with four deltas", [publishing, packing], "packing afresh", Target::None);

    drop(replica);
    let replica = world.replica(&format!("{follow} a --poll {POLL_SECONDS}"));
    let [delay] = medians(|| {
        let (day, ..) = publish();
        [time(|| eventually("it serves the release", || replica.metric("release_version") == day))]
    });
    let case = "From the end of `publish` to serving";
    times(case, [delay, POLL_SECONDS + applying], "one poll of 200 ms and applying", AtMost(1.0));
}

/// The keys move on by [`EACH`] a day, and the values of as many others are new.
fn write_table(world: &World, day: u64) {
    let mut file = BufWriter::new(world.create("table.csv"));
    writeln!(file, "key,value").unwrap();
    for number in day * EACH..day * EACH + RECORDS {
        let changes_on = number.checked_sub(RECORDS / 2).map(|above| above / EACH);
        let letter = if changes_on.is_some_and(|on| on <= day) { "b" } else { "a" };
        writeln!(file, "{},{}", key_of(number), letter.repeat(WIDTH as usize - 14)).unwrap();
    }
    file.flush().unwrap();
}
