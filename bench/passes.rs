//! One thread's work on a packed store in the page cache, with no network.

use std::hint::black_box;

use abpir_kernel::Kernel;
use abpir_planner::{Plan, Planner, Scheme, Setting};
use abpir_scheme::Request;

use crate::{
    Target::{self, AtLeast, AtMost},
    medians, millis, row,
    served::{READ, Served, new_request},
    support::{GIB, MIB, World},
    time, times,
};

pub(crate) fn run() {
    let world = World::new();
    world.write_files("in", &[GIB]);
    let pack = |flags: &str| Served::pack(&world, flags);
    let compact = |store: &Served, case: &str, demand, target| {
        times(case, store.pass(&store.plan(Scheme::Compact, 2, demand, [1, 0, 0])), READ, target);
    };

    let store = pack("in --message-size 64KiB");
    compact(&store, "`compact`, N=2, D=1, 1 GiB of 64 KiB messages", 1, AtMost(0.8));
    compact(&store, "The same, D=16", 16, AtMost(2.5));
    let forest = |store: &Served, demand| store.plan(Scheme::Forest, 2, demand, [1, 0, 0]);
    times(
        "`forest`, N=2, D=16, the same store",
        store.pass(&forest(&store, 16)),
        READ,
        AtMost(1.2),
    );
    let sampled = store.pass(&store.plan(Scheme::LpSampled, 2, 6000, [1, 0, 0]));
    times("`lp-sampled`, N=2, D=6,000, the same store", sampled, READ, Target::None);
    let threshold = store.pass(&store.plan(Scheme::Threshold, 7, 1, [2, 1, 1]));
    times("`threshold`, N=7, T=2, B=1, U=1, D=1, the same store", threshold, READ, AtMost(1.5));
    compact(
        &pack("in --message-size 4KiB"),
        "`compact`, N=2, D=1, 1 GiB of 4 KiB messages",
        1,
        AtMost(1.2),
    );
    compact(&pack("in --message-size 1KiB"), "The same with 1 KiB messages", 1, Target::None);

    world.write_records("records.csv", 1 << 20, 256);
    let store = pack("--records records.csv --key key");
    compact(&store, "One key among 2^20 records of 256 bytes", 1, AtMost(1.5));
    many_keys(&store, &forest(&store, 2000));

    let [small, large] = [256, 2560].map(|mebibytes| {
        world.write_files("in", &[mebibytes * MIB]);
        let store = pack("in --message-size 64KiB");
        store.pass(&store.plan(Scheme::Compact, 2, 1, [1, 0, 0]))[0]
    });
    times(
        "`compact`, N=2, D=1, 2.5 GiB of 64 KiB messages",
        [large, small],
        "a tenth of it",
        Target::None,
    );

    world.write_files("eight", &[32 * MIB; 8]);
    lp(&pack("eight"));
    kernels();
    planning();
}

fn many_keys(store: &Served, plan: &Plan) {
    let [pass, read] = store.pass(plan);
    times("2,000 keys among them, `forest`", [pass, read], READ, AtMost(2.0));
    let [many, one] = [plan, &store.plan(Scheme::Auto, 2, 1, [1, 0, 0])].map(Plan::upload_bytes);
    row(
        "Its upload in bytes",
        many,
        format!("one key, {one}"),
        many as f64 / one as f64,
        AtMost(12.0),
    );

    let answers = store.answers(plan, &new_request(plan));
    // Decoding takes the same steps whichever answers it is given.
    let [client] = medians(|| [time(|| decode(plan, &mut new_request(plan), &answers))]);
    let case = "The client's time to build its queries and decode";
    times(case, [client, pass], "a server's pass", AtMost(1.0));
}

/// Whether every stripe passes its checks.
fn decode(plan: &Plan, request: &mut Request, answers: &[Vec<Vec<u8>>; 2]) -> bool {
    plan.batch(0).stripes.starting_at(0).enumerate().all(|(index, stripe)| {
        let answers = [0, 1].map(|server| (server, &answers[server][index][..]));
        request.decoder.decode(stripe, &answers).sound
    })
}

fn lp(store: &Served) {
    let plan = store.plan(Scheme::Lp, 2, 2, [1, 0, 0]);
    let (mut request, mut copy) = (new_request(&plan), vec![1; 256 << 20]);
    let mut memcpy = |from: &mut dyn Iterator<Item = &[u8]>| {
        time(|| {
            from.fold(&mut copy[..], |rest, bytes| {
                let (to, rest) = rest.split_at_mut(bytes.len());
                black_box(to).copy_from_slice(bytes);
                rest
            })
        })
    };
    let answering =
        medians(|| [store.answer(&plan, &request, 0, |_| {}), memcpy(&mut store.messages())]);
    times(
        "`lp`, N=2, K=8, D=2, 32 MiB: one server's answer",
        answering,
        "memcpy of the store",
        AtMost(1.0),
    );

    let answers = store.answers(&plan, &request);
    let decoding = medians(|| {
        [
            time(|| assert!(decode(&plan, &mut request, &answers))),
            memcpy(&mut answers.iter().flatten().map(Vec::as_slice)),
        ]
    });
    times("The client's decoding of that", decoding, "memcpy of the answers", AtMost(1.5));
}

fn kernels() {
    let kernel = Kernel::best();
    for (place, len, repeats) in [("from memory", 512 << 20, 1), ("in cache", 256 << 10, 2048)] {
        let (data, mut sum) = (vec![0x5A; len], vec![0; 16 << 10]);
        let blocks = || std::iter::repeat_n(data.chunks(16 << 10), repeats).flatten();
        let [mul, xor] = medians(|| {
            let terms = (2..=255).cycle().zip(blocks());
            [
                time(|| kernel.mul_add(black_box(&mut sum), terms)),
                time(|| kernel.xor_add(black_box(&mut sum), blocks())),
            ]
        });
        let speed = |seconds: f64| format!("{:.1} GB/s", (len * repeats) as f64 / seconds / 1e9);
        let target = if kernel.name().contains("gfni") { AtLeast(0.7) } else { Target::None };
        let case = format!("GF(2^8) multiply-accumulate, {}, {place}", kernel.name());
        row(&case, speed(mul), format!("XOR, {}", speed(xor)), xor / mul, target);
    }
}

fn planning() {
    let sizes = (1..=40).chain((6..=28).map(|bits| 1 << bits));
    let demands =
        |k: usize| [1, 2, k / 3, k / 2, k - 1, k].into_iter().filter(move |d| (1..=k).contains(d));
    let settings = sizes.flat_map(|k| {
        demands(k).flat_map(move |d| [2, 5, 255].map(|n| Setting::new(n, k, d).unwrap()))
    });
    let plan =
        |setting| medians(|| [time(|| Planner::new(setting, MIB).unwrap().plan(Scheme::Auto))])[0];
    let slowest = settings.map(plan).fold(0.0, f64::max);
    row(
        "The slowest `auto` plan, K from 1 to 2^28",
        millis(slowest),
        "10 ms",
        slowest / 0.01,
        AtMost(1.0),
    );
}
