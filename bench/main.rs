//! The figures of `docs/performance.md`, each beside its baseline from the same run.
//!
//! `cargo bench` runs every section; `cargo bench -- wire` runs one.

mod bare;
mod browser;
mod held;
mod kept;
mod load;
mod many;
mod passes;
mod python;
mod releases;
mod scale;
mod served;
mod shards;
mod short;
#[path = "../tests/support/mod.rs"]
mod support;
mod timing;
mod wire;

use std::{env, fmt::Display, time::Instant};

const SECTIONS: [(&str, fn()); 16] = [
    ("passes", passes::run),
    ("wire", wire::run),
    ("files", scale::files),
    ("records", scale::records),
    ("lists", scale::lists),
    ("short", short::run),
    ("kept", kept::run),
    ("python", python::run),
    ("browser", browser::run),
    ("releases", releases::run),
    ("held", held::run),
    ("shards", shards::run),
    ("demand", scale::demand),
    ("many", many::run),
    ("load", load::run),
    ("timing", timing::run),
];

/// How often each side of a comparison runs.
const RUNS: usize = 7;

fn main() {
    let args: Vec<String> = env::args().skip(1).filter(|arg| arg != "--bench").collect();
    if args.first().is_some_and(|role| role.starts_with("bare-")) {
        return bare::run(&args);
    }
    let known = |arg: &String| SECTIONS.iter().any(|section| section.0 == arg);
    assert!(args.iter().all(known), "the sections are {:?}", SECTIONS.map(|section| section.0));
    println!("kernel: {}", abpir_kernel::Kernel::best().name());
    for (name, run) in
        SECTIONS.into_iter().filter(|(name, _)| args.is_empty() || args.iter().any(|a| a == name))
    {
        println!(
            "\n{name}\n\n| Case | Measured | Baseline | Ratio | Target |\n|---|---|---|---|---|"
        );
        run();
    }
}

#[derive(Clone, Copy)]
enum Target {
    AtMost(f64),
    AtLeast(f64),
    None,
}

fn row(case: &str, measured: impl Display, baseline: impl Display, ratio: f64, target: Target) {
    let verdict = |met| if met { "met" } else { "**missed**" };
    let target = match target {
        Target::AtMost(limit) => format!("≤ {limit}, {}", verdict(ratio <= limit)),
        Target::AtLeast(limit) => format!("≥ {limit}, {}", verdict(ratio >= limit)),
        Target::None => String::new(),
    };
    println!("| {case} | {measured} | {baseline} | {ratio:.2} | {target} |");
}

/// A row of two times in seconds.
fn times(case: &str, [ours, base]: [f64; 2], baseline: &str, target: Target) {
    row(case, millis(ours), format!("{baseline}, {}", millis(base)), ours / base, target);
}

fn millis(seconds: f64) -> String {
    format!("{:.*} ms", usize::from(seconds < 0.1), seconds * 1e3)
}

fn mebibytes(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / support::MIB as f64)
}

fn time<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    let result = std::hint::black_box(work());
    let elapsed = started.elapsed().as_secs_f64();
    drop(result);
    elapsed
}

/// The median of each of the times that `run` returns, after one run to warm up. Since `run`
/// measures all sides in turn, a slow spell of the machine hits them alike.
fn medians<const N: usize>(mut run: impl FnMut() -> [f64; N]) -> [f64; N] {
    let runs: Vec<_> = (0..=RUNS).map(|_| run()).collect();
    std::array::from_fn(|side| {
        let mut times: Vec<f64> = runs[1..].iter().map(|run| run[side]).collect();
        times.sort_by(f64::total_cmp);
        times[RUNS / 2]
    })
}
