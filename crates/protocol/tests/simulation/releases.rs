//! Worlds in which the client trusts a publisher's key, and particular stories in them.

use std::{
    collections::HashMap,
    sync::{LazyLock, Mutex},
};

use abpir_format::{Date, Digest, Release, SecretKey};
use abpir_protocol::{ErrorKind, Reason, Trust};
use bytes::Bytes;

use crate::{
    field_cases::run_with,
    script::{Greeting, Reply},
    server::SLOW,
    stores::*,
    wants::{Flags, Group, Run, Want, names},
    world::World,
};

const NOW: u64 = 1_000_000;
const PUBLISHER: u8 = 1;
const STRANGER: u8 = 2;

/// What a server with `greeting` shows for `store`. Signing takes time, so each is made once.
pub(crate) fn statement(store: &Packed, greeting: Greeting, world: &World) -> Option<Bytes> {
    type Made = HashMap<(Digest, u8, u64, u64), Bytes>;
    static MADE: LazyLock<Mutex<Made>> = LazyLock::new(Mutex::default);

    world.trust.filter(|_| greeting != Greeting::OmitsStatements)?;
    let (signer, version) = match store.digest {
        _ if greeting == Greeting::ShowsRevert => (PUBLISHER, 3),
        digest if digest == world.old.digest => (PUBLISHER, 1),
        digest if digest == world.new.digest => (PUBLISHER, 2),
        _ => (STRANGER, 9),
    };
    let expires = if greeting == Greeting::SendsExpired { NOW - 1 } else { 2 * NOW };
    let sign = || {
        let key = SecretKey::from_seed([signer; 32]);
        let release = Release {
            version,
            published: Date::default(),
            expires: Date::from_seconds(expires),
            header: *store.store.header(),
            signer: key.publisher(),
            successions: Vec::new(),
            deltas: Vec::new(),
        };
        release.sign(&key).into()
    };
    let mut made = MADE.lock().unwrap();
    Some(made.entry((store.digest, signer, version, expires)).or_insert_with(sign).clone())
}

/// A store that was read is the publisher's, and is of the newest release that has been used.
pub(crate) fn check(run: &Run, read: Digest, world: &World) -> Result<(), String> {
    let Some(trust) = world.trust else { return Ok(()) };
    let remembered = Vec::from_iter(run.trace.remembered().map(|mark| mark.rank.version));
    let version = run.result.as_ref().ok().and_then(|fetched| fetched.report.release());
    let is_signed = match version {
        Some(1 | 3) => read == world.old.digest,
        Some(2) => read == world.new.digest,
        _ => false,
    };
    let noted = [&[trust.used.map_or(0, |mark| mark.rank.version)][..], &remembered].concat();
    let is_noted = noted.is_sorted() && version.is_some_and(|version| noted.contains(&version));
    (is_signed && is_noted).then_some(()).ok_or(format!("read {version:?} after {noted:?}"))
}

/// The world for a client that has used this version, or none for 0.
fn signed(stores: [&'static Packed; 2], servers: usize, tolerance: [u8; 3], used: usize) -> World {
    let publisher = SecretKey::from_seed([PUBLISHER; 32]).publisher();
    World::new("signed", stores, servers, tolerance).with(|world| {
        let trust = Trust { publisher, used: None, now: Date::from_seconds(NOW) };
        world.trust = Some(trust);
        let used =
            used.checked_sub(1).and_then(|at| statement(stores[at], Greeting::Honest, world));
        let used = used.map(|statement| Release::verify(&statement, &publisher).unwrap().1);
        world.trust = Some(Trust { used, ..trust });
        world.has_cache = true;
    })
}

pub(crate) fn groups() -> Vec<Group> {
    let worlds = |stores: [&'static Packed; 2]| {
        let lags = |w: &mut World| {
            (w.servers[1].stores, w.servers[1].updates_at) = (vec![w.old], Some(SLOW));
        };
        vec![
            signed(stores, 2, [1, 0, 0], 0),
            signed(stores, 2, [1, 0, 0], 2).with(lags),
            signed(stores, 2, [1, 0, 0], 1).kept(),
            signed(stores, 1, [1, 0, 0], 0),
        ]
    };
    let group =
        |wants: &[Want], worlds| Group { wants: wants.into(), flags: Flags::default(), worlds };
    vec![
        group(&[names("both"), names("only-new"), names("only-old")], worlds([&OLD, &NEW])),
        group(&[Want::Keys(&["k10"]), Want::Keys(&["k0"])], worlds([&OLD_RECORDS, &NEW_RECORDS])),
    ]
}

fn records(used: usize) -> World {
    signed([&OLD_RECORDS, &NEW_RECORDS], 2, [1, 0, 0], used)
}

fn run(world: &World, turns: &[(Greeting, Reply)]) -> Run {
    run_with(Flags::default(), world, turns, Want::Keys(&["k10"]))
}

fn version(run: &Run) -> Option<u64> {
    run.result.as_ref().unwrap().report.release()
}

#[test]
fn rule_12_no_order_of_listing_holds_a_client_to_an_older_release() {
    for greeting in [Greeting::ListsOldFirst, Greeting::ListsForgedFirst] {
        assert_eq!(version(&run(&records(0), &[(greeting, Reply::Honest)])), Some(2));
    }
}

#[test]
fn rule_12_one_server_s_statement_does_for_a_store_that_all_hold() {
    for greeting in [Greeting::OmitsStatements, Greeting::SendsExpired] {
        assert_eq!(version(&run(&records(2), &[(greeting, Reply::Honest)])), Some(2));
    }
}

#[test]
fn rule_12_a_store_that_does_not_count_gets_no_query() {
    let all_hold = |store: &'static Packed, used| {
        records(used).with(|w| w.servers.iter_mut().for_each(|server| server.stores = vec![store]))
    };
    let late = |w: &mut World| w.trust.as_mut().unwrap().now = Date::from_seconds(3 * NOW);
    for (world, reason) in [
        (all_hold(&FORGED, 0), Reason::NotSigned),
        (all_hold(&OLD_RECORDS, 2), Reason::OlderRelease),
        (records(0).with(late), Reason::Expired),
    ] {
        let run = run(&world, &[]);
        let error = run.result.as_ref().err().unwrap();
        assert_eq!((error.kind(), error.reason()), (ErrorKind::Verification, reason));
        assert!(run.trace.queries.is_empty() && run.trace.remembered().next().is_none());
    }
}

#[test]
fn rule_12_a_fetch_never_starts_over_on_an_older_release() {
    let turns = [(Greeting::Honest, Reply::DeniesStore), (Greeting::ListsOld, Reply::Honest)];
    let run = run(&records(0), &turns);
    assert_eq!(run.trace.remembered().map(|mark| mark.rank.version).collect::<Vec<_>>(), [2]);
    assert!(run.result.is_err() || version(&run) == Some(2));
}

#[test]
fn rule_12_a_lie_changes_nothing_that_is_remembered() {
    let lied_to = run(&records(0), &[(Greeting::Honest, Reply::CorruptsLastByte)]);
    assert!(lied_to.result.is_err());
    assert_eq!(lied_to.trace.seen, run(&records(0), &[]).trace.seen);
}

#[test]
fn an_operator_who_lags_fails_nothing() {
    let lags = |w: &mut World| w.servers[1].stores = vec![&OLD_RECORDS];
    assert_eq!(version(&run(&records(1).with(lags), &[])), Some(1));
    let catches_up = |w: &mut World| w.servers[1].updates_at = Some(SLOW);
    assert_eq!(version(&run(&records(2).with(lags).with(catches_up), &[])), Some(2));
}

#[test]
fn a_statement_that_one_server_has_shown_once_is_not_needed_again() {
    let world =
        records(0).with(|w| w.servers.iter_mut().for_each(|s| s.stores = vec![&OLD_RECORDS]));
    let first = run(&world, &[(Greeting::ShowsRevert, Reply::Honest)]);
    let world = world.with(|w| w.trust.as_mut().unwrap().used = first.trace.remembered().max());
    assert_eq!([version(&first), version(&run(&world, &[]))], [Some(3); 2]);
}
