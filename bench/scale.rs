//! How time, memory and bytes grow with the number of files, records or wanted messages.

use std::{
    io::{BufWriter, Write},
    process::Command,
};

use crate::{
    Target::{self, AtMost},
    mebibytes, medians, row,
    support::{MIB, Runs, World, draw, key_of},
    time, times,
};

pub(crate) fn files() {
    let worlds = [200_000, 20_000].map(|count| {
        let sizes: Vec<_> = (0..count).map(|i| 1 + draw(&format!("size {i}"), 4096)).collect();
        let world = World::with_files(&sizes);
        (world.replicas(2), world)
    });
    for line in
        ["pack in --out packed", "list --no-cache", "fetch --ids 3,7 --no-cache --out out --force"]
    {
        let name = line.split(' ').next().unwrap();
        let [large, large_memory, small, small_memory] = medians(|| {
            let [large, small] = worlds.each_ref().map(|(replicas, world)| {
                measure(&mut if name == "pack" {
                    world.tool(line)
                } else {
                    world.client(replicas, line)
                })
            });
            [large.0, large.1 as f64, small.0, small.1 as f64]
        });
        times(
            &format!("`{name}` at 200,000 files: time"),
            [large, small],
            "20,000 files",
            Target::None,
        );
        let baseline = format!("20,000 files, {}", mebibytes(small_memory as u64));
        row(
            &format!("`{name}`: memory"),
            mebibytes(large_memory as u64),
            baseline,
            large_memory / small_memory,
            AtMost(10.0),
        );
    }
}

pub(crate) fn records() {
    for (count, width, limit) in [(300_000, 200, 40_000), (1 << 20, 256, 64_000)] {
        let (bytes, ..) = lookup(count, width);
        let case = format!("TCP bytes for one key among {count} of {width} bytes");
        row(&case, bytes, limit, bytes as f64 / limit as f64, AtMost(1.0));
    }
    let mut fewer = None;
    for count in [100_000, 1_000_000, 10_000_000] {
        let (bytes, seconds, memory) = lookup(count, 100);
        if let Some(fewer) = fewer.replace(bytes) {
            let case = format!(
                "The same among {count} of 100 bytes, packed in {seconds:.1} s and {}",
                mebibytes(memory)
            );
            row(
                &case,
                bytes,
                format!("a tenth as many, {fewer}"),
                bytes as f64 / fewer as f64,
                Target::None,
            );
        }
    }
}

/// `pack` of a plain list with ten times the keys, and of the same keys in one JSON array.
pub(crate) fn lists() {
    let pack = |count: u64, [open, between, close]: [&str; 3], flags: &str| {
        let world = World::new();
        let mut file = BufWriter::new(world.create("keys"));
        for key in 0..count {
            write!(file, "{}k{key:x}", if key == 0 { open } else { between }).unwrap();
        }
        file.write_all(close.as_bytes()).and_then(|()| file.flush()).unwrap();
        measure(&mut world.tool(&format!("pack --records keys --out store {flags}")))
    };
    // The long run cannot be repeated, and a machine's speed drifts. So the short ones surround it.
    let [a, b, whole, c, d] =
        [1, 1, 10, 1, 1].map(|tens| pack(tens * 10_000_000, ["", "\n", "\n"], ""));
    let tenth = (a.0 + b.0 + c.0 + d.0) / 4.0;
    let array = pack(10_000_000, [r#"[{"id":""#, r#""},{"id":""#, r#""}]"#], "--key id");
    times("`pack` of a list of 10^8 short keys", [whole.0, tenth], "10^7 keys", AtMost(12.0));
    for (case, memory) in [("Its memory", whole.1), ("Memory for a JSON array of 10^7", array.1)] {
        row(case, mebibytes(memory), "256 MiB", memory as f64 / (256 * MIB) as f64, AtMost(1.0));
    }
}

/// `forest` on real processes, with ten times the store and with ten times the demand.
pub(crate) fn demand() {
    const SIZE: u64 = 16 << 10;
    let worlds = [(5_000, 200), (50_000, 200), (50_000, 2000)].map(|(messages, demand)| {
        let world = World::new();
        world.write_files("in", &vec![demand * SIZE; (messages / demand) as usize]);
        world.tool(&format!("pack in --out store --message-size {SIZE}")).succeeds();
        (world.replicas(2), world)
    });
    let [a, a_memory, b, b_memory, c, c_memory] = medians(|| {
        let line = "fetch --ids 1 --scheme forest --out out --force";
        let [a, b, c] =
            worlds.each_ref().map(|(replicas, world)| measure(&mut world.client(replicas, line)));
        [a.0, a.1 as f64, b.0, b.1 as f64, c.0, c.1 as f64]
    });
    for (case, baseline, seconds, [more, less]) in [
        ("200 of 50,000 × 16 KiB", "a tenth of the store", [b, a], [b_memory, a_memory]),
        ("2,000 of them", "a tenth of the demand", [c, b], [c_memory, b_memory]),
    ] {
        times(&format!("`forest`, {case}: time"), seconds, baseline, AtMost(10.0));
        let baseline = format!("{baseline}, {}", mebibytes(less as u64));
        row("The client's memory", mebibytes(more as u64), baseline, more / less, AtMost(10.0));
    }
}

/// The TCP bytes of one lookup from two servers with no cache, and the time and memory of `pack`.
fn lookup(count: u64, width: usize) -> (u64, f64, u64) {
    let world = World::new();
    world.write_records("records.csv", count, width);
    let (seconds, memory) =
        measure(&mut world.tool("pack --records records.csv --key key --out store"));
    (world.lookup_bytes(2, &key_of(count / 2)), seconds, memory)
}

/// The time and the peak memory.
pub(crate) fn measure(command: &mut Command) -> (f64, u64) {
    let mut memory = 0;
    (time(|| memory = command.succeeds().memory), memory)
}
