//! The real session against the real answering code, in memory and on virtual time.
//!
//! Hostile servers follow a script. For requests of one public shape, all that any server sees but
//! the secret bits of the queries must be equal: the calls, their sizes, order and times, and the
//! hang-up (SECURITY.md, rule 1).

mod check;
mod field_cases;
mod held;
mod kept;
mod network;
mod paths;
mod releases;
mod script;
mod server;
mod stores;
mod wants;
mod world;

use abpir_planner::Scheme;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use crate::{
    check::check,
    script::{Move, Reply, Script},
    wants::groups,
};

/// A short script has at most so many dishonest moves, at any of the server's turns.
const SHORT: usize = 2;

const LONG_SCRIPTS: usize = 10_000;
const LONG: usize = 24;

#[test]
fn rule_1_no_short_script_tells_two_requests_apart() {
    let mut count = 0;
    for group in groups() {
        for world in &group.worlds {
            let mut scripts = vec![(Script::default(), 0)];
            while let Some((script, dishonest)) = scripts.pop() {
                let turns = check(&group, world, &script).trace.player.turns;
                if dishonest < SHORT {
                    scripts
                        .extend(script.extensions(&turns).into_iter().map(|s| (s, dishonest + 1)));
                }
                count += 1;
            }
        }
    }
    println!("{count} scripts");
    assert!(count >= 10_000);
}

#[test]
fn rule_1_no_long_script_tells_two_requests_apart() {
    let (mut random, groups) = (StdRng::seed_from_u64(1), groups());
    let schemes = Vec::from_iter(Scheme::every());
    let (mut fetched, mut started_over) = (0, 0);
    for _ in 0..LONG_SCRIPTS {
        let group = groups.choose(&mut random).unwrap();
        let mut world = group.worlds.choose(&mut random).unwrap().clone();
        world.has_cache = random.random_bool(0.5);
        if world.settings.tolerance == Default::default() {
            world.settings.scheme = *schemes.choose(&mut random).unwrap();
        }
        let run = check(group, &world, &long_script(&mut random));
        fetched += usize::from(run.result.is_ok());
        let attempts = run.trace.queries.iter().map(|query| query.0);
        started_over += usize::from(attempts.clone().min() != attempts.max());
    }
    // Scripts that all ended at once would show nothing.
    println!("{fetched} fetched, {started_over} started over");
    assert!(fetched > LONG_SCRIPTS / 5 && started_over > LONG_SCRIPTS / 20);
}

/// Most moves end a fetch, so this favours those that keep it going. The number that denies the
/// store in a reply lists the old one in a greeting.
fn long_script(random: &mut StdRng) -> Script {
    let draw = |_| match random.random_range(0..10) {
        0..3 => Reply::Honest.number(),
        3..6 => Reply::DeniesStore.number(),
        6 => Reply::DropsHalfway.number(),
        _ => random.random_range(0..1000),
    };
    Script((0..LONG).map(draw).collect())
}
