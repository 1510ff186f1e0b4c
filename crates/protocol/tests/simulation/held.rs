//! Side information: neither what is wanted nor what is held may show, beyond their numbers.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use abpir_planner::Scheme;
use abpir_proto::v1::query_header::Shape;
use abpir_protocol::{
    Connections, ErrorKind, FetchError, Holdings, Listing, LocalFiles, Mirror, Reason, Secret,
    Stamp, SyncRequest,
};

use crate::{
    check::check,
    field_cases::run_with,
    network::{Memory, Network, Seen},
    script::{Greeting, Move, Reply, Script},
    stores::*,
    wants::{Contents, Fetched, Flags, Group, Run, Want, names},
    world::World,
};

#[derive(Clone, Default)]
struct Folder(Arc<Mutex<Disk>>);

#[derive(Default)]
struct Disk {
    /// Each with the time at which it was written.
    files: HashMap<String, (Vec<u8>, u64)>,
    reads: usize,
    is_abandoned: bool,
}

impl Folder {
    /// Some files that it `lacks` are missing, and others wrong.
    fn of(store: &Packed, lacks: &[&str]) -> Self {
        let folder = Self::default();
        for (name, bytes) in &store.contents {
            match lacks.iter().position(|lacked| lacked == name) {
                None => folder.write(name, bytes.clone(), 0),
                Some(1) => folder.write(name, vec![7; bytes.len()], 0),
                Some(_) => {}
            }
        }
        folder
    }

    fn write(&self, name: &str, bytes: Vec<u8>, time: u64) {
        self.0.lock().unwrap().files.insert(name.into(), (bytes, time));
    }

    fn reads(&self) -> usize {
        self.0.lock().unwrap().reads
    }
}

impl LocalFiles for Folder {
    fn is_abandoned(&self) -> bool {
        self.0.lock().unwrap().is_abandoned
    }

    fn stamp(&self, name: &str) -> Option<Stamp> {
        let Disk { files, reads, .. } = &mut *self.0.lock().unwrap();
        *reads += 1;
        files.get(name).map(|(bytes, time)| Stamp { len: bytes.len() as u64, modified: *time })
    }

    fn read(&self, name: &str, offset: u64, bytes: &mut [u8]) -> bool {
        let Disk { files, reads, .. } = &mut *self.0.lock().unwrap();
        *reads += 1;
        let part = files[name].0.get(offset as usize..offset as usize + bytes.len());
        part.map(|part| bytes.copy_from_slice(part)).is_some()
    }
}

const fn fetch(names: &'static str, lacks: &'static [&'static str]) -> Want {
    Want::Holding { names: Some(names), lacks }
}

const fn sync(lacks: &'static [&'static str]) -> Want {
    Want::Holding { names: None, lacks }
}

fn world(scheme: Scheme) -> World {
    World::new("held", [&OLD_SHELF, &NEW_SHELF], 2, [1, 0, 0])
        .with(|world| (world.settings.scheme, world.has_cache) = (scheme, true))
}

/// The files `a` to `e` are in both stores, so each group lacks equally many in either.
pub(crate) fn groups() -> Vec<Group> {
    let alone = World::new("one server", [&OLD_SHELF, &NEW_SHELF], 1, [1, 0, 0])
        .with(|world| world.settings.digest = Some(NEW_SHELF.digest));
    let chosen = ["both stores", "an update", "pinned", "a liar"];
    let usual =
        World::all([&OLD_SHELF, &NEW_SHELF]).into_iter().filter(|w| chosen.contains(&w.name));
    // On such tiny messages, `auto` would mostly ignore what is held.
    let forced = usual.map(|world| world.with(|world| world.settings.scheme = Scheme::All));
    let worlds = Vec::from_iter(forced.chain([alone]));
    assert!(worlds.iter().all(|world| world.connections == Connections::Own));
    let (plain, covered) = (Flags::default(), Flags { cover: Some(3), ..Flags::default() });
    vec![
        // Lacking, held, in one store alone, and in none.
        Group {
            wants: vec![
                fetch("a", &["a", "b"]),
                fetch("c", &["d", "e"]),
                fetch("only-new", &["e", "a"]),
                fetch("none", &["b", "c"]),
            ],
            flags: plain,
            worlds: [&worlds[..], &[world(Scheme::Lp), world(Scheme::Mds)]].concat(),
        },
        Group {
            wants: vec![sync(&["a"]), sync(&[]), sync(&["e", "c", "b"])],
            flags: covered,
            worlds,
        },
    ]
}

pub(crate) fn run(
    network: Network<'_>,
    host: Memory,
    flags: Flags,
    wanted: Option<&'static str>,
    lacks: &[&str],
) -> Run {
    run_while(network, host, flags, wanted, lacks, |_| {})
}

/// Calls `meanwhile` after the survey.
fn run_while(
    mut network: Network<'_>,
    host: Memory,
    flags: Flags,
    wanted: Option<&'static str>,
    lacks: &[&str],
    meanwhile: impl FnOnce(&Folder),
) -> Run {
    let opened = match network.open() {
        Ok(opened) => opened,
        Err(error) => return Run { trace: network.into_trace(), result: Err(error) },
    };
    let listing = opened.listing();
    let folder = Folder::of(Packed::with_digest(listing.digest().as_bytes()), lacks);
    let holdings = Holdings::survey(&opened, Box::new(folder.clone()), flags.cover);
    let (holdings, reads) = (Arc::new(holdings.unwrap()), folder.reads());
    let network = network.continuing(opened.sequel(holdings.held()));
    meanwhile(&folder);

    let Some(wanted) = wanted else {
        let mut secret = Secret::new(SyncRequest::new(&holdings), host).holding(holdings.clone());
        let (closed, trace) = network.run(secret.outline(), &mut secret);
        assert_eq!(folder.reads(), reads, "a file was read while connections were open");
        let result = secret.into_messages(closed).and_then(|(report, fetched)| {
            let contents = mirrored(&Mirror::new(&holdings, Some(&fetched)), &listing, lacks)?;
            Ok(Fetched { contents, report })
        });
        return Run { trace, result };
    };
    let mut secret = Secret::new(names(wanted).file_request(flags), host).holding(holdings);
    let (closed, trace) = network.run(secret.outline(), &mut secret);
    assert_eq!(folder.reads(), reads, "a file was read while connections were open");
    let result = secret.into_files(closed).map(Fetched::of_files);
    assert!(result.iter().all(|fetched| fetched.report.digest() == listing.digest()));
    Run { trace, result }
}

/// Every file as the mirror gives it.
fn mirrored(
    mirror: &Mirror<'_, Memory>,
    listing: &Listing,
    lacks: &[&str],
) -> Result<Contents, FetchError> {
    let (differences, mut lacks) = (mirror.differences()?, lacks.to_vec());
    lacks.sort_unstable();
    assert_eq!(Vec::from_iter(differences.iter().map(|one| one.item.name())), lacks);
    let mut contents = Vec::new();
    for item in listing.items() {
        let mut bytes = Vec::new();
        mirror.copy(&item, |chunk| {
            bytes.extend(chunk);
            Ok(())
        })?;
        contents.push((item.name().into(), Some(bytes)));
    }
    Ok(contents)
}

fn asks_for_parity(run: &Run) -> bool {
    run.trace.seen.iter().any(|(.., seen)| {
        matches!(seen, Seen::Answer { header, .. } if matches!(header.shape, Some(Shape::Parity(_))))
    })
}

#[test]
fn rule_13_every_pair_of_wanted_and_held_looks_alike_and_fails_alike() {
    const FILES: [&str; 5] = ["a", "b", "c", "d", "e"];
    let pairs =
        (0..5).flat_map(|one| (0..one).map(move |other| &*vec![FILES[one], FILES[other]].leak()));
    let wants = Vec::from_iter(pairs.flat_map(|lacks| FILES.map(|wanted| fetch(wanted, lacks))));
    let group = Group { wants, flags: Flags::default(), worlds: Vec::new() };
    for world in [Scheme::All, Scheme::Mds, Scheme::Lp].map(world) {
        for reply in [Reply::Honest, Reply::CorruptsFirstByte, Reply::CorruptsLastByte] {
            let script = Script(vec![0, 0, reply.number()]);
            assert!(asks_for_parity(&check(&group, &world, &script)));
            for want in &group.wants {
                let failure = want.run(group.flags, &world, &script, 0).result.err();
                let expected = (reply != Reply::Honest).then_some(Reason::WrongAnswer);
                assert_eq!(failure.map(|error| error.reason()), expected, "{want:?}");
            }
        }
    }
}

#[test]
fn the_groups_do_ask_for_parity_rows() {
    for group in groups() {
        for world in &group.worlds {
            assert!(asks_for_parity(&check(&group, world, &Script::default())), "{}", world.name);
        }
    }
}

#[test]
fn rule_13_a_fetch_with_side_information_keeps_to_its_store() {
    // The first turn is the greeting of the first session, and those after it are the second's.
    let moves =
        [Greeting::ListsOld.number(), 0, Reply::DeniesStore.number(), Greeting::ListsNew.number()];
    let world = world(Scheme::Auto);
    let run = fetch("a", &["a"]).run(Flags::default(), &world, &Script(moves.into()), 0);
    let asked = run.trace.seen.iter().filter_map(|(.., seen)| match seen {
        Seen::Answer { header, .. } => Some(&header.digest[..]),
        _ => None,
    });
    let asked = Vec::from_iter(asked);
    assert!(asked.len() > 1 && asked.iter().all(|digest| digest == OLD_SHELF.digest.as_bytes()));
}

#[test]
fn rule_7_a_missing_file_is_fetched_as_cover_even_from_a_pinned_store() {
    let world = world(Scheme::Auto).with(|world| world.settings.digest = Some(NEW_SHELF.digest));
    let run = run_with(Flags::default(), &world, &[], fetch("none", &["a"]));
    assert!(asks_for_parity(&run) && run.error().0 == ErrorKind::NotFound);
}

#[test]
fn a_file_that_changes_meanwhile_is_named_even_if_it_keeps_its_length_and_time() {
    for (wanted, len, time) in
        [Some("a"), None].into_iter().flat_map(|w| [(w, 16, 0), (w, 16, 1), (w, 3, 0)])
    {
        let (world, script) = (world(Scheme::All), Script::default());
        let (network, host) = (
            Network::new(&world, &script, Duration::ZERO),
            Memory { seed: [0; 32], spool: Vec::new() },
        );
        let change = |folder: &Folder| folder.write("c", vec![1; len], time);
        let (kind, text) =
            run_while(network, host, Flags::default(), wanted, &["a"], change).error();
        assert!(kind == ErrorKind::Local && text.contains("\"c\" changed"), "{text}");
    }
}

#[test]
fn rule_13_the_pause_covers_the_survey_in_steps_that_double() {
    let (world, script) = (world(Scheme::Auto), Script::default());
    let opened = Network::new(&world, &script, Duration::ZERO).open().unwrap();
    let least = opened.pause(Duration::ZERO);
    let pauses = [least / 2, least, least * 11 / 10, least * 2, least * 3]
        .map(|needed| opened.pause(needed));
    assert_eq!(pauses, [1, 1, 2, 2, 4].map(|times| least * times));
}

#[test]
fn a_sync_that_was_given_up_hands_out_no_more_bytes() {
    let (world, script) = (world(Scheme::All), Script::default());
    let mut network = Network::new(&world, &script, Duration::ZERO);
    let (opened, folder) = (network.open().unwrap(), Folder::default());
    let holdings = Arc::new(Holdings::survey(&opened, Box::new(folder.clone()), None).unwrap());
    let host = Memory { seed: [0; 32], spool: Vec::new() };
    let mut secret = Secret::new(SyncRequest::new(&holdings), host).holding(holdings.clone());
    let (closed, _) = network.continuing(opened.sequel(0)).run(secret.outline(), &mut secret);
    let (_, fetched) = secret.into_messages(closed).unwrap();

    let (mirror, item) = (Mirror::new(&holdings, Some(&fetched)), opened.listing().items().next());
    let copy = || mirror.copy(item.as_ref().unwrap(), |_| Ok(()));
    assert!(copy().is_ok());
    folder.0.lock().unwrap().is_abandoned = true;
    assert!(copy().is_err());
}
