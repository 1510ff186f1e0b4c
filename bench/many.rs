//! Many messages in one fetch and many clients at once, with real processes on loopback.

use std::time::{Duration, Instant};

use abpir_client::{Client, Server};
use abpir_planner::{Plan, Planner, Scheme, Setting, UpperBound, approximate};
use tokio::{runtime::Runtime, task::JoinSet};

use crate::{
    Target::{AtLeast, AtMost},
    mebibytes, medians, row,
    scale::measure,
    support::{MIB, Relay, Replica, Runs, World, key_of},
    times,
};

const RECORDS: u64 = 1 << 20;
const CLIENTS: u64 = 64;

/// A server's CPU time is counted in hundredths of a second, so it is taken over many lookups. Many
/// clients need longer to settle.
const BUSY_FOR: Duration = Duration::from_secs(1);
const MORE_FOR_EACH_CLIENT: Duration = Duration::from_millis(50);

pub(crate) fn run() {
    lookups();
    rate_on_tcp();
    planned_share();
    large_messages();
    client_memory();
}

fn lookups() {
    let world = World::new();
    world.write_records("records.csv", RECORDS, 256);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let (replicas, runtime) = (world.replicas(2), Runtime::new().unwrap());
    let [one, many, shared] = medians(|| {
        [(1, 1), (1, 2000), (CLIENTS, 1)]
            .map(|(clients, keys)| runtime.block_on(cpu_per_lookup(&replicas, clients, keys)))
    });
    let case = "A server's CPU time for a lookup of 2,000 keys among 2^20 × 256 B";
    times(case, [many, one], "one key", AtMost(5.0));
    let case = format!("The same for one key among {CLIENTS} busy clients");
    times(&case, [shared, one], "one client alone", AtMost(0.33));
}

/// Keeps the servers busy with `clients` that each look up so many `keys`, again and again.
async fn cpu_per_lookup(replicas: &[Replica], clients: u64, keys: u64) -> f64 {
    let servers = replicas.iter().map(|replica| Server::new(&replica.address));
    let client = servers.fold(Client::builder(), |builder, server| builder.server(server));
    let client = client.build().unwrap();
    let (before, started, mut tasks) =
        (replicas[0].process.cpu_time(), Instant::now(), JoinSet::new());
    for number in 0..clients {
        let (client, keys) =
            (client.clone(), Vec::from_iter((0..keys).map(|i| key_of(i * 500 + number))));
        tasks.spawn(async move {
            let mut lookups = 0;
            while started.elapsed() < BUSY_FOR + MORE_FOR_EACH_CLIENT * clients as u32 {
                assert!(client.get(&keys).await.unwrap().records().iter().all(Option::is_some));
                lookups += 1;
            }
            lookups
        });
    }
    let lookups: u32 = tasks.join_all().await.into_iter().sum();
    (replicas[0].process.cpu_time() - before) / f64::from(lookups)
}

fn rate_on_tcp() {
    let world = World::with_files(&[MIB; 1000]);
    let replicas = world.replicas(2);
    let relays: Vec<_> = replicas.iter().map(Relay::to).collect();
    let line = "fetch --ids 301-700 --addition-only --no-cache --out out";
    world.client(&relays, line).succeeds();
    world.assert_fetched("in", "out", 301..=700);
    let (useful, counted) = (400 * MIB, relays.iter().map(Relay::bytes).sum::<u64>());
    let case = "The rate on TCP for 400 of 1,000 × 1 MiB, N=2, `--addition-only`";
    let rate = useful as f64 / counted as f64;
    row(case, format!("{rate:.4}"), mebibytes(counted), rate, AtLeast(0.585));
}

fn auto(servers: usize, messages: usize, demand: usize, size: u64) -> Plan {
    let setting = Setting::new(servers, messages, demand).unwrap();
    Planner::new(setting, size).unwrap().plan(Scheme::Auto).unwrap()
}

/// N from 2 to 4 with every D, for every K to 64 and for some up to 5,000.
fn settings() -> impl Iterator<Item = (usize, usize, usize)> {
    let sizes = || (1..=64).chain([100, 256, 257, 500, 1000, 2000, 3500, 5000]);
    (2..=4).flat_map(move |n| sizes().flat_map(move |k| (1..=k).map(move |d| (n, k, d))))
}

fn planned_share() {
    let share = |(n, k, d)| {
        let plan = auto(n, k, d, MIB);
        (plan.wire_rate() / approximate(&UpperBound::new(plan.setting()).rate), (n, k, d))
    };
    let shares = Vec::from_iter(settings().map(share));
    let any = "The worst planned share of the bound, N from 2 to 4, K to 5,000, 1 MiB";
    for (case, from_half, target) in [(any, false, 0.93), ("The same for D ≥ K/2", true, 0.99)] {
        let chosen = shares.iter().filter(|(_, (_, k, d))| !from_half || 2 * d >= *k);
        let &(worst, (n, k, d)) = chosen.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        row(case, format!("{worst:.4}"), format!("at N={n}, K={k}, D={d}"), worst, AtLeast(target));
    }
}

/// A setting in which the best ray of the linear program has blocks of a few bytes.
fn large_messages() {
    let world = World::with_files(&[64 * MIB; 40]);
    let replicas = world.replicas(3);
    let fetch = |scheme: &str| {
        let line = format!("fetch --ids 1-16 --scheme {scheme} --out out");
        let (seconds, _) = measure(&mut world.client(&replicas, &line));
        world.assert_fetched("in", "out", 1..=16);
        std::fs::remove_dir_all(world.path("out")).unwrap();
        seconds
    };
    let runs = [(); 3].map(|()| ["auto", "compact"].map(fetch));
    let fastest = [0, 1].map(|side| runs.iter().map(|run| run[side]).fold(f64::MAX, f64::min));
    times("Fetch 16 of 40 × 64 MiB, N=3, `auto`", fastest, "`compact`", AtMost(2.0));

    let planner = Planner::new(Setting::new(3, 40, 16).unwrap(), 64 * MIB).unwrap();
    let rays = planner.candidates(Scheme::Lp).into_iter().filter_map(|c| c.plan.ok());
    let ray = rays.map(|plan| plan.wire_bytes()).min().unwrap();
    let ours = auto(3, 40, 16, 64 * MIB).wire_bytes();
    let baseline = format!("the best ray, {}", mebibytes(ray));
    row("Its bytes", mebibytes(ours), baseline, ours as f64 / ray as f64, AtMost(1.0));
}

/// For each scheme that keeps a schedule, the plan of `auto` that is estimated to need the most.
fn client_memory() {
    const SIZE: u64 = 16 * MIB;
    let small = settings().filter(|&(_, k, _)| k <= 64);
    let plans: Vec<Plan> = small.map(|(n, k, d)| auto(n, k, d, SIZE)).collect();
    let of_scheme = |scheme| plans.iter().filter(move |plan| plan.design().scheme == scheme);
    let largest = |scheme| of_scheme(scheme).max_by_key(|plan| plan.client_memory()).cloned();
    let many_rows = [auto(4, 8000, 1000, 64 << 10), auto(2, 1 << 20, 100_000, 256)];

    for plan in [Scheme::Lp, Scheme::LpSampled].into_iter().filter_map(largest).chain(many_rows) {
        let (setting, size) = (plan.setting(), plan.message_size());
        let (n, k, d) = (setting.servers(), setting.messages() as u64, setting.demand() as u64);
        // One file of D messages, and others as long to fill the store.
        let world = World::new();
        let spans = (0..k).step_by(d as usize).map(|first| d.min(k - first) * size);
        world.write_files("in", &Vec::from_iter(spans));
        world.tool(&format!("pack in --out store --message-size {size}")).succeeds();
        let (_, memory) = measure(&mut world.client(&world.replicas(n), "fetch --ids 1 --out out"));
        world.assert_fetched("in", "out", [1]);

        let scheme = plan.design().scheme;
        let case = format!("The client's peak memory: `{scheme}`, {d} of {k} × {size} B, N={n}");
        row(&case, mebibytes(memory), "128 MiB", memory as f64 / (128 * MIB) as f64, AtMost(1.0));
    }
}
