//! Whether a server learns what is fetched by timing the other server.
//!
//! The two queries of a fetch differ only at the wanted message. If a server's time follows what
//! its query takes, then the **observer**, which knows its own query, can predict the other's time
//! but for that message, and so find it. Each case fetches one file again and again, and fits the
//! other's time to what the observer's query takes of the whole store and of the wanted message.
//! The ratio is |z|: the effect of the wanted message over its standard error.
//!
//! To measure another build, set `ABPIR_BENCH_BINARIES` to the absolute path of the folder that
//! holds its three commands.

mod experiments;
mod fit;
mod query;
mod scene;
mod tap;

use std::{
    fs,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use experiments::{Experiment, Observation};
use fit::{Fit, Point};
use query::Taken;
use scene::{Files, Scene};

use crate::{
    Target::AtMost,
    millis, row,
    support::{KIB, MIB, Runs},
};

/// Chance alone exceeds this |z| in about one case of 1,000.
const ALARM: f64 = 3.5;

/// A case ends after this long, with the fetches that it has by then.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// The first fetches fill the caches, and are not counted.
const WARM_UP_FETCHES: usize = 10;

const FETCHES: usize = 3000;

/// The link shows a leak early, so it is also judged on this many of the first fetches.
const FEW_FETCHES: usize = 600;

pub(crate) fn run() {
    let on_one_core = thread::spawn(|| {
        keep_to_one_core();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(all_cases());
    });
    on_one_core.join().unwrap();
}

/// Binds this thread, and all that it starts, to one core. The time to wake another core varies by
/// more than the leak, and would hide it.
fn keep_to_one_core() {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    let field =
        |name: &str| status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
    let last_core = field("Cpus_allowed_list:").rsplit([',', '-']).next().unwrap();
    Command::new("taskset").args(["--cpu-list", "--pid", last_core, field("Pid:")]).succeeds();
}

async fn all_cases() {
    for files in [Files::equal(12, MIB), Files::unequal(12, MIB)] {
        let (case, observations) = measure(Experiment::Link, "compact", &files).await;
        if observations.len() > FEW_FETCHES {
            report(&case, &observations[..FEW_FETCHES]);
        }
        report(&case, &observations);
    }
    // Their work varies by only a few small blocks, which is less than these fetches resolve. So
    // these two cases catch only a leak that is far larger than those blocks explain.
    for scheme in ["lp", "mds"] {
        let (case, observations) = measure(Experiment::Link, scheme, &Files::partly_filled()).await;
        report(&case, &observations);
    }
    for files in [Files::equal(24, 4 * MIB), Files::unequal(24, 4 * MIB)] {
        let (case, observations) = measure(Experiment::HangUp, "compact", &files).await;
        report(&case, &observations);
    }
}

/// The name of the case, and what the observer saw of each fetch.
async fn measure(
    experiment: Experiment,
    scheme: &'static str,
    files: &Files,
) -> (String, Vec<Observation>) {
    let mut scene = Scene::new(files, scheme);
    for _ in 0..WARM_UP_FETCHES {
        experiment.observe(&mut scene).await;
    }
    let started = Instant::now();
    let mut observations = Vec::new();
    while observations.len() < FETCHES && started.elapsed() < TIME_LIMIT {
        observations.push(experiment.observe(&mut scene).await);
    }
    let case = format!("{}, `{scheme}`, {}", experiment.name(), describe(&scene.stored_lengths));
    (case, observations)
}

fn report(case: &str, observations: &[Observation]) {
    let fit = best_fit(observations);
    let usual_time = fit::median(observations.iter().map(|seen| seen.seconds).collect());
    row(
        &format!("{case}, {} fetches", observations.len()),
        format!("{:+.0} µs of {}, z = {:+.1}", fit.effect * 1e6, millis(usual_time), fit.z()),
        format!("its standard error, {:.0} µs", fit.standard_error * 1e6),
        fit.z().abs(),
        AtMost(ALARM),
    );
}

/// The observer may measure its own query in blocks or in stored bytes. This takes whichever
/// explains more of the time.
fn best_fit(observations: &[Observation]) -> Fit {
    let fit_to = |measure: fn(&Taken) -> f64| {
        let point = |seen: &Observation| Point {
            whole_query: measure(&seen.taken),
            at_wanted: seen.taken.share_of_wanted,
            seconds: seen.seconds,
        };
        Fit::robust(&observations.iter().map(point).collect::<Vec<_>>())
    };
    let fits = [fit_to(|taken| taken.blocks as f64), fit_to(|taken| taken.stored_bytes as f64)];
    let best = fits.into_iter().flatten().min_by(|a, b| a.unexplained.total_cmp(&b.unexplained));
    best.expect("the observer's queries vary, at the wanted message and elsewhere")
}

fn describe(stored_lengths: &[u64]) -> String {
    let size = |bytes: u64| match bytes < MIB {
        true => format!("{} KiB", bytes / KIB),
        false => format!("{} MiB", bytes / MIB),
    };
    let count = stored_lengths.len();
    let shortest = *stored_lengths.iter().min().unwrap();
    let longest = *stored_lengths.iter().max().unwrap();
    match shortest == longest {
        true => format!("{count} × {}", size(longest)),
        false => format!("{count} messages of {} to {}", size(shortest), size(longest)),
    }
}
