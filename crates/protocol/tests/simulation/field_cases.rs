//! Particular stories, each with its right result.

use std::time::Duration;

use abpir_planner::Scheme;
use abpir_proto::v1::query_header::Shape;
use abpir_protocol::{Closed, ErrorKind, Outline, Problem, Secret, Time, listing};

use crate::{
    check::check_one,
    network::{Memory, Network, Seen, Trace},
    script::{Greeting as G, Move, Reply as R, Script},
    server::SLOW,
    stores::*,
    wants::{Flags, Run, Want, ids, names},
    world::World,
};

const GRACE: Duration = Duration::from_millis(250);

/// With the catalogs at hand, a server's turns are its greetings and its answers.
fn world(servers: usize, tolerance: [u8; 3]) -> World {
    World::new("", [&OLD, &NEW], servers, tolerance).with(|world| world.has_cache = true)
}

fn script(turns: &[(G, R)]) -> Script {
    Script(turns.iter().flat_map(|(greeting, reply)| [greeting.number(), reply.number()]).collect())
}

pub(crate) fn run_with(flags: Flags, world: &World, turns: &[(G, R)], want: Want) -> Run {
    let run = want.run(flags, world, &script(turns), 0);
    check_one(&run, world).unwrap();
    run
}

fn run(world: &World, turns: &[(G, R)], want: Want) -> Run {
    run_with(Flags::default(), world, turns, want)
}

fn open_catalog(world: &World, turns: &[(G, R)]) -> (Closed, Trace) {
    let host = Memory { seed: [0; 32], spool: Vec::new() };
    let mut unused = Secret::new(ids("").file_request(Flags::default()), host);
    Network::new(world, &script(turns), Duration::ZERO).run(Outline::Catalog, &mut unused)
}

impl Run {
    /// D in each query that the first server got.
    pub(crate) fn demands(&self) -> Vec<u32> {
        let demand = |(_, peer, seen): &(Time, usize, Seen)| match seen {
            Seen::Answer { header, .. } if *peer == 0 => match header.shape.as_ref()? {
                Shape::Compact(shape) => Some(shape.rounds),
                Shape::Threshold(shape) => Some(shape.rounds),
                other => panic!("{other:?} does not show the demand"),
            },
            _ => None,
        };
        self.trace.seen.iter().filter_map(demand).collect()
    }

    pub(crate) fn names(&self) -> Vec<&str> {
        self.result.as_ref().unwrap().contents.iter().map(|file| file.0.as_str()).collect()
    }

    fn problems(&self) -> Vec<String> {
        texts(self.result.as_ref().unwrap().report.problems())
    }

    pub(crate) fn error(&self) -> (ErrorKind, String) {
        let error = self.result.as_ref().err().expect("it should fail");
        (error.kind(), error.to_string())
    }
}

fn texts(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(Problem::to_string).collect()
}

/// How many whole graces passed before the hang-up.
fn graces(trace: &Trace) -> u128 {
    trace.seen.last().unwrap().0.as_millis() / GRACE.as_millis()
}

fn two_servers() -> World {
    world(2, [1, 0, 0]).with(|world| world.settings.scheme = Scheme::Compact)
}

pub(crate) const OLD_THEN_NEW: [(G, R); 1] = [(G::ListsOld, R::DeniesStore)];
pub(crate) const NEW_THEN_OLD: [(G, R); 2] =
    [(G::Honest, R::DeniesStore), (G::ListsOld, R::Honest)];

#[test]
fn rule_1_the_demand_goes_by_each_stores_longest_file_alone() {
    for name in ["both", "only-new"] {
        let run = run(&two_servers(), &OLD_THEN_NEW, names(name));
        assert_eq!((run.demands(), run.names()), (vec![3, 1], vec![name]));
    }
}

#[test]
fn rule_7_a_server_that_picks_between_two_honest_ones_gets_a_query_for_any_file() {
    let world = world(3, [1, 0, 1]).with(|world| {
        (world.servers[1].stores, world.servers[2].stores) = (vec![&*OLD], vec![&*NEW]);
        world.settings.scheme = Scheme::Threshold;
    });
    let [both, only_new] =
        ["both", "only-new"].map(|name| run(&world, &[(G::ListsOld, R::Honest)], names(name)));
    assert_eq!([both.demands(), only_new.demands()], [[3], [3]]);
    assert_eq!((both.names(), only_new.error().0), (vec!["both"], ErrorKind::NotFound));
}

#[test]
fn rule_7_covers_are_fetched_whenever_a_server_could_have_chosen_another_store() {
    let run = run(&two_servers(), &[], names("only-old"));
    assert_eq!((run.demands(), run.error().0), (vec![1], ErrorKind::NotFound));
}

#[test]
fn a_missing_file_costs_no_query_if_the_store_is_pinned_or_the_only_one() {
    let pinned = two_servers().with(|world| world.settings.digest = Some(NEW.digest));
    let alone = two_servers().with(|w| w.servers.iter_mut().for_each(|s| s.stores = vec![&NEW]));
    for world in [pinned, alone] {
        let run = run(&world, &[], names("only-old"));
        assert_eq!((run.trace.queries.len(), run.error().0), (0, ErrorKind::NotFound));
    }
}

#[test]
fn an_id_means_the_file_that_it_is_in_the_newest_store() {
    let run_1 = |turns: &[_]| run(&two_servers(), turns, ids("1"));
    let newest = run_1(&OLD_THEN_NEW);
    let report = &newest.result.as_ref().unwrap().report;
    assert_eq!((newest.names(), report.digest()), (vec!["0-shifts-the-ids"], NEW.digest));
    let (_, error) = run_1(&NEW_THEN_OLD).error();
    assert!(
        error.contains("no file named \"0-shifts-the-ids\"") && error.contains("not the newest")
    );

    let older = run(&two_servers(), &NEW_THEN_OLD, ids("2"));
    assert!(older.names() == ["both"] && older.result.unwrap().report.is_outdated());
}

#[test]
fn rule_1_a_name_with_a_comma_counts_as_it_was_typed() {
    let single = Flags { single: true, ..Flags::default() };
    let covered = Flags { cover: Some(1), ..Flags::default() };
    for (flags, demands) in [(Flags::default(), [6, 2]), (single, [3, 1]), (covered, [3, 1])] {
        let run = run_with(flags, &two_servers(), &OLD_THEN_NEW, names("x,y"));
        assert_eq!((run.demands(), run.names()), (demands.into(), vec!["x,y"]));
    }
}

#[test]
fn rule_1_keys_count_as_typed_in_a_store_that_folds_them() {
    let world = World::new("", [&OLD_RECORDS, &FOLDED_RECORDS], 2, [1, 0, 0])
        .with(|world| (world.settings.scheme, world.has_cache) = (Scheme::Threshold, true));
    let run = run(&world, &OLD_THEN_NEW, Want::Keys(&["k11", "K11"]));
    assert_eq!(run.demands(), [2, 2]);
    let found = run.result.unwrap().contents;
    assert!(found[0].1.is_some() && found[0].1 == found[1].1);
}

#[test]
fn a_name_that_a_list_repeats_counts_half() {
    for (repeats, demand) in [(2, 1), (3, 2), (8, 4)] {
        let run = run(&two_servers(), &[], names("p,".repeat(repeats).leak()));
        assert_eq!((run.demands(), run.names()), (vec![demand], vec!["p"]));
    }
}

#[test]
fn rule_1_a_size_is_revealed_in_the_newest_store_and_in_no_other() {
    let (world, flags) = (two_servers(), Flags { reveal_size: true, ..Flags::default() });
    let world = World::new("", [&OLD, &GROWN], 2, [1, 0, 0])
        .with(|grown| (grown.settings, grown.has_cache) = (world.settings, true));
    let demands = |turns: &[_], name| run_with(flags, &world, turns, names(name)).demands();
    assert_eq!([demands(&NEW_THEN_OLD, "p"), demands(&NEW_THEN_OLD, "grows")], [[1, 3], [4, 3]]);
    assert_eq!([demands(&OLD_THEN_NEW, "p"), demands(&OLD_THEN_NEW, "grows")], [[3, 1], [3, 4]]);
}

#[test]
fn nobody_is_named_unless_the_answers_prove_it() {
    let slow_third = |world: &mut World| world.servers[2].answer_delay = SLOW / 2;
    let turns = [(G::TightLimits, R::CorruptsThenRefuses)];
    let unproven = run(&world(3, [1, 0, 1]).with(slow_third), &turns, names("both"));
    assert_eq!(unproven.error().0, ErrorKind::Verification);
    assert!(unproven.result.is_err_and(|error| error.problems().is_empty()));

    let proven = run(&world(4, [1, 1, 0]).with(slow_third), &turns, names("both"));
    assert_eq!(proven.problems(), ["0 sent wrong answers"]);
}

#[test]
fn rule_5_a_fetch_that_withstands_a_liar_goes_on_without_both_holders_of_an_id() {
    let listed_twice = |world: &mut World| world.servers[0].id = world.servers[3].id.clone();
    let posing = run(&world(4, [1, 1, 0]), &[(G::CopiesId, R::Honest)], names("both"));
    for run in [posing, run(&world(4, [1, 1, 0]).with(listed_twice), &[], names("both"))] {
        assert_eq!(Vec::from_iter(run.trace.queries.iter().map(|query| query.1)), [1, 2]);
        let problems = run.problems();
        assert!(problems[0].starts_with("0 reports the same replica id as 3"), "{problems:?}");
        assert!(problems[1].starts_with("3 reports the same replica id as 0"), "{problems:?}");
    }

    let refused = run(&world(4, [1, 0, 2]), &[(G::CopiesId, R::Honest)], names("both"));
    assert!(refused.trace.queries.is_empty() && refused.error().1.contains("`byzantine`"));
}

#[test]
fn one_liar_takes_out_one_honest_server_at_most_with_the_ids_that_it_copies() {
    let world = world(4, [1, 1, 0]).with(|world| {
        (world.servers[3].greeting_delay, world.servers[1].answer_delay) = (SLOW, SLOW);
    });
    let run =
        run(&world, &[(G::CopiesId, R::DropsHalfway), (G::CopiesOtherId, R::Honest)], names("p"));
    assert_eq!((run.names(), run.problems().len()), (vec!["p"], 2));
}

#[test]
fn a_hung_server_is_reported_and_waited_for_once() {
    let (world, late) = (world(3, [1, 0, 1]), ["0 was too slow to wait for"]);
    for turn in [(G::Hangs, R::Honest), (G::Honest, R::StallsHalfway), (G::Slow, R::StallsHalfway)]
    {
        let run = run(&world, &[turn], names("both"));
        assert_eq!((graces(&run.trace), run.problems()), (1, late.map(String::from).into()));
    }
    // Two batches, and the server stalls in each.
    let world = world.with(|world| world.settings.scheme = Scheme::Threshold);
    let stalls = [G::TightLimits.number()].into_iter().chain([R::StallsHalfway.number(); 2]);
    let run = ids("1-3").run(Flags::default(), &world, &Script(stalls.collect()), 0);
    assert_eq!((run.trace.queries.len(), graces(&run.trace), run.names().len()), (6, 1, 3));

    let (closed, trace) = open_catalog(&world, &[(G::Hangs, R::Honest)]);
    assert!(texts(listing(closed).unwrap().problems()) == late && graces(&trace) == 1);
    let (closed, _) = open_catalog(&world, &[(G::Hangs, R::Honest)]);
    let estimate = names("both").file_request(Flags::default()).estimate(closed).unwrap();
    assert_eq!(texts(estimate.report().problems()), late);
}

#[test]
fn rule_4_a_retry_repeats_the_query_and_a_restart_draws_a_new_one() {
    let queries = |reply| {
        let run = run(&two_servers(), &[(G::Honest, reply)], ids("1-4"));
        Vec::from_iter(run.trace.queries.into_iter().filter(|query| query.1 == 0).map(|q| q.2))
    };
    let (retried, restarted) = (queries(R::DropsHalfway), queries(R::DeniesStore));
    assert!(retried[0] == retried[1] && restarted[0] != restarted[1]);
}

#[test]
fn an_empty_request_and_id_0_are_the_callers_fault_though_the_servers_are_up() {
    use ErrorKind::{NotFound, Usage};
    let kinds =
        ["", "0", "x", "3-2", "99"].map(|text| run(&two_servers(), &[], ids(text)).error().0);
    assert_eq!(kinds, [Usage, Usage, Usage, Usage, NotFound]);
}
