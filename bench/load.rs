//! 64 clients fetch for a minute while servers are killed and restarted at random.

use std::{
    fs,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use crate::{
    Target::{self, AtMost},
    mebibytes, millis, row,
    support::{MIB, World, draw, id_list},
    time,
};

const CLIENTS: u64 = 64;
const LENGTH: Duration = Duration::from_secs(60);
const SCHEMES: [&str; 7] = ["auto", "compact", "mds", "threshold", "all", "forest", "lp-sampled"];

#[derive(Default)]
struct Tally {
    verified: AtomicU64,
    /// A client that starts while a server is down fails at once.
    unreachable: AtomicU64,
    slowest_millis: AtomicU64,
}

pub(crate) fn run() {
    let (world, tally) = (World::with_files(&[4 * MIB; 8]), Tally::default());
    let mut replicas = world.replicas(3);
    let addresses: Vec<_> = replicas.iter().map(|replica| replica.address.clone()).collect();
    let (started, mut kills, mut peaks) = (Instant::now(), 0, [0; 2]);

    let fewest = thread::scope(|scope| {
        let start = |client| {
            let (world, addresses, tally) = (&world, &addresses, &tally);
            let rounds = (0..).take_while(move |_| started.elapsed() < LENGTH);
            let verified =
                move |round: &u64| fetch(world, addresses, &format!("{client}-{round}"), tally);
            scope.spawn(move || rounds.filter(verified).count())
        };
        let clients: Vec<_> = (0..CLIENTS).map(start).collect();
        // The first server is never killed, so that a leak would add up in it.
        while started.elapsed() < LENGTH {
            for _ in 0..10 + draw(&format!("pause {kills}"), 30) {
                let peak = &mut peaks[usize::from(started.elapsed() > LENGTH / 2)];
                *peak = replicas[0].process.own_memory().max(*peak);
                thread::sleep(Duration::from_millis(100));
            }
            let victim = &mut replicas[1 + draw(&format!("victim {kills}"), 2) as usize];
            victim.kill();
            victim.revive();
            kills += 1;
        }
        clients.into_iter().map(|client| client.join().unwrap()).min().unwrap()
    });

    let (verified, unreachable) = (tally.verified.into_inner(), tally.unreachable.into_inner());
    let case =
        format!("Fetches verified by {CLIENTS} clients in {LENGTH:?}, with {kills} servers killed");
    let share = verified as f64 / (verified + unreachable) as f64;
    row(
        &case,
        verified,
        format!("{unreachable} more began while one was down"),
        share,
        Target::None,
    );
    let mean = verified as f64 / CLIENTS as f64;
    assert!(fewest > 0, "a client starved");
    row(
        "The fewest of any client",
        fewest,
        format!("the mean, {mean:.1}"),
        fewest as f64 / mean,
        Target::None,
    );
    let [answered, read] =
        ["answered", "read"].map(|n| replicas[0].metric(&format!("parts_{n}_total")));
    assert!(answered > read, "no pass was shared");
    let baseline = format!("parts read, {read}");
    row(
        "Parts that one server answered",
        answered,
        baseline,
        answered as f64 / read as f64,
        Target::None,
    );
    let slowest = tally.slowest_millis.into_inner() as f64 / 1e3;
    row(
        "The slowest fetch",
        millis(slowest),
        "the whole run",
        slowest / LENGTH.as_secs_f64(),
        Target::None,
    );
    let (case, first) = (
        "A server's own peak memory in the second half",
        format!("the first half, {}", mebibytes(peaks[0])),
    );
    row(case, mebibytes(peaks[1]), first, peaks[1] as f64 / peaks[0] as f64, AtMost(1.25));
}

/// Whether it was verified. It panics on a wrong byte, on a file left by a failed fetch, and on any
/// failure but exit code 3.
fn fetch(world: &World, addresses: &[String], seed: &str, tally: &Tally) -> bool {
    let ids = [1 + draw(seed, 4), 5 + draw(&format!("{seed}'"), 4)];
    let (scheme, out) = (SCHEMES[draw(seed, SCHEMES.len() as u64) as usize], format!("out-{seed}"));
    let mut command = world
        .client(addresses, &format!("fetch --ids {} --scheme {scheme} --out {out}", id_list(ids)));
    let mut code = None;
    let seconds =
        time(|| code = command.output().map(|output| (output.status.code(), output.stderr)).ok());
    tally.slowest_millis.fetch_max((seconds * 1e3) as u64, Relaxed);
    match code.unwrap() {
        (Some(0), _) => {
            world.assert_fetched("in", &out, ids);
            fs::remove_dir_all(world.path(&out)).unwrap();
            tally.verified.fetch_add(1, Relaxed);
            true
        }
        (Some(3), _) => {
            world.assert_fetched("in", &out, []);
            tally.unreachable.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_millis(500));
            false
        }
        (code, stderr) => panic!("exit {code:?}: {}", String::from_utf8_lossy(&stderr)),
    }
}
