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
const SCHEMES: [&str; 5] = ["auto", "compact", "mds", "threshold", "all"];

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

    thread::scope(|scope| {
        for client in 0..CLIENTS {
            let (world, addresses, tally) = (&world, &addresses, &tally);
            let rounds = (0..).take_while(move |_| started.elapsed() < LENGTH);
            scope.spawn(move || {
                rounds
                    .for_each(|round| fetch(world, addresses, &format!("{client}-{round}"), tally))
            });
        }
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
    let slowest = tally.slowest_millis.into_inner() as f64 / 1e3;
    row(
        "The slowest of them",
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

/// Panics on a wrong byte, on a file left by a failed fetch, and on any failure but exit code 3.
fn fetch(world: &World, addresses: &[String], seed: &str, tally: &Tally) {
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
        }
        (Some(3), _) => {
            world.assert_fetched("in", &out, []);
            tally.unreachable.fetch_add(1, Relaxed);
            thread::sleep(Duration::from_millis(500));
        }
        (code, stderr) => panic!("exit {code:?}: {}", String::from_utf8_lossy(&stderr)),
    }
}
