//! Particular stories on kept connections. In each trace a second lookup follows the first.

use abpir_protocol::{ErrorKind, PeerId};

use crate::{
    field_cases::run_with,
    network::Seen,
    script::{Greeting, Reply},
    server::SLOW,
    stores::*,
    wants::{Flags, Run, Want, names},
    world::World,
};

const HIT: Want = Want::Keys(&["k10"]);
const MISS: Want = Want::Keys(&["none"]);

fn world(servers: usize, tolerance: [u8; 3]) -> World {
    World::new("", [&OLD_RECORDS, &NEW_RECORDS], servers, tolerance).kept()
}

fn run(world: &World, turns: &[(Greeting, Reply)], want: Want) -> Run {
    run_with(Flags::default(), world, turns, want)
}

/// What starts or ends a round trip with `server`.
fn steps(run: &Run, server: PeerId) -> Vec<&'static str> {
    let name = |seen: &Seen| match seen {
        Seen::Connection => Some("connect"),
        Seen::GetInfo => Some("info"),
        Seen::GetCatalog(_) => Some("catalog"),
        Seen::Answer { .. } => Some("query"),
        Seen::HangUp => Some("hang up"),
        Seen::Read | Seen::Cancel | Seen::Remembered(_) => None,
    };
    run.trace.seen.iter().filter(|seen| seen.1 == server).filter_map(|seen| name(&seen.2)).collect()
}

#[test]
fn a_lookup_is_one_call_to_each_server() {
    let run = run(&world(2, [1, 0, 0]), &[], HIT);
    assert!(run.result.is_ok());
    assert_eq!([steps(&run, 0), steps(&run, 1)], [["query", "query"]; 2]);
}

#[test]
fn rule_7_a_failed_verification_changes_nothing_that_the_servers_see_then_or_next() {
    let world = world(2, [1, 0, 0]);
    let honest = run(&world, &[], HIT);
    for want in [HIT, MISS] {
        let lied_to = run(&world, &[(Greeting::Honest, Reply::CorruptsLastByte)], want);
        assert_eq!(lied_to.error().0, ErrorKind::Verification);
        assert_eq!(lied_to.trace.seen, honest.trace.seen);
    }
}

#[test]
fn rule_7_a_file_that_is_missing_is_never_given_up_on() {
    for sharing in [World::kept, World::pooled] {
        let world = sharing(World::new("", [&OLD, &NEW], 2, [1, 0, 0]));
        let pinned = world.with(|world| world.settings.digest = Some(NEW.digest));
        let missing = run(&pinned, &[], names("only-old"));
        assert_eq!(missing.error().0, ErrorKind::NotFound);
        assert_eq!(missing.trace.seen, run(&pinned, &[], names("both")).trace.seen);
    }
}

#[test]
fn what_the_servers_said_before_an_update_is_asked_again_and_fails_nothing() {
    let world = world(2, [1, 0, 0]).with(|world| {
        (world.servers[1].stores, world.servers[1].updates_at) = (vec![world.old], Some(SLOW));
    });
    for first in [Greeting::Honest, Greeting::ListsNew] {
        let run = run(&world, &[(first, Reply::Honest)], HIT);
        assert_eq!(run.result.as_ref().unwrap().report.digest(), NEW_RECORDS.digest);
        assert!(!steps(&run, 0).contains(&"connect"));
    }
}

#[test]
fn a_server_that_lags_behind_keeps_its_connection_and_one_that_lies_loses_it() {
    let lagging = world(3, [1, 0, 1]).with(|world| {
        world.servers.iter_mut().for_each(|server| server.stores = vec![&NEW_RECORDS]);
        world.servers[2].stores = vec![&OLD_RECORDS];
    });
    let without_it = run(&lagging, &[], HIT);
    assert!(without_it.result.is_ok() && steps(&without_it, 2).is_empty());

    let lied_to = run(&world(4, [1, 1, 0]), &[(Greeting::Honest, Reply::CorruptsFirstByte)], HIT);
    assert_eq!(steps(&lied_to, 0), ["query", "hang up", "connect", "info", "query"]);
}
