//! Short queries: their bytes, and what expanding them adds to a pass.

use abpir_planner::{Plan, Scheme};
use abpir_scheme::answerer;

use crate::{
    Target::{self, AtMost},
    medians, row,
    served::{READ, Served, new_request},
    support::{World, key_of},
    time, times,
};

const SMALL_BUCKETS: &str = "--records records.csv --key key --bucket-size 2KiB";

/// Each scheme, the servers and flags under which `auto` takes it, and its target in bytes.
const SHORT: [(Scheme, usize, &str, u64); 2] =
    [(Scheme::Dpf, 2, "--computational", 13_000), (Scheme::Grid, 3, "", 20_000)];

pub(crate) fn run() {
    let world = World::new();
    let lookup_bytes = || {
        SHORT.map(|(_, servers, flags, _)| {
            world.lookup_bytes(servers, &format!("{} {flags}", key_of(7)))
        })
    };
    world.write_records("records.csv", 1_000_000, 100);
    Served::pack(&world, SMALL_BUCKETS);
    let tenth = lookup_bytes();
    world.write_records("records.csv", 10_000_000, 100);
    let store = Served::pack(&world, SMALL_BUCKETS);

    for (((scheme, servers, _, limit), bytes), tenth) in
        SHORT.into_iter().zip(lookup_bytes()).zip(tenth)
    {
        let case = format!("TCP bytes for one key among 10^7 × 100 B, `{scheme}`, N={servers}");
        row(&case, bytes, limit, bytes as f64 / limit as f64, AtMost(1.0));
        let baseline = format!("a tenth of the records, {tenth}");
        row("The same", bytes, baseline, bytes as f64 / tenth as f64, AtMost(1.3));
        work(&store, &store.plan(scheme, servers, 1, [1, 0, 0]), "that store");
    }

    world.write_records("records.csv", 1 << 22, 32);
    for (flags, name) in [
        (SMALL_BUCKETS, "2^22 × 32 B"),
        ("--records records.csv --key key", "2^22 × 32 B in default buckets"),
    ] {
        let store = Served::pack(&world, flags);
        work(&store, &store.plan(Scheme::Dpf, 2, 1, [1, 0, 0]), name);
    }
}

fn work(store: &Served, plan: &Plan, name: &str) {
    let [whole, read] = store.pass(plan);
    let case = format!("One server's time under `{}`, {name}", plan.design().scheme);
    times(&case, [whole, read], READ, Target::None);

    let (shape, messages) = (plan.batch(0).shape, plan.setting().messages());
    let [expanding] = medians(|| {
        let query = new_request(plan).queries.swap_remove(0);
        [time(|| answerer(&shape, messages, query))]
    });
    let measured = format!("{:.0} µs", expanding * 1e6);
    let pass = format!("the pass, {}", crate::millis(whole - expanding));
    row("Expanding its query", measured, pass, expanding / (whole - expanding), AtMost(0.1));
}
