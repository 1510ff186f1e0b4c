//! What users ask for, in groups that the servers must not be able to tell apart.

use std::time::Duration;

use abpir_protocol::{
    Fetch, FetchError, FileRequest, Host, KeyRequest, Lookup, Obstacles, Report, Secret, Spooled,
    Summary,
};

use crate::{
    held,
    network::{Memory, Network, Trace},
    releases,
    script::Script,
    stores::*,
    world::World,
};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Want {
    /// As `--ids` and `--names` take them.
    Files {
        ids: &'static str,
        names: &'static str,
    },
    /// Names, folders and globs, as `fetch` takes them for arguments.
    Paths(&'static [&'static str]),
    /// A file that the output folder has already.
    Existing(&'static str),
    Keys(&'static [&'static str]),
    /// Files by name, or else a sync, from a client whose folder has all files but those it `lacks`.
    Holding {
        names: Option<&'static str>,
        lacks: &'static [&'static str],
    },
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flags {
    pub(crate) cover: Option<usize>,
    pub(crate) single: bool,
    pub(crate) reveal_size: bool,
}

/// Requests with the same public shape. The first can be met in both stores.
pub(crate) struct Group {
    pub(crate) wants: Vec<Want>,
    pub(crate) flags: Flags,
    pub(crate) worlds: Vec<World>,
}

/// One request in one world under one script.
pub(crate) struct Run {
    pub(crate) trace: Trace,
    pub(crate) result: Result<Fetched, FetchError>,
}

/// Each name or key with its bytes; `None` for a key that is absent.
pub(crate) type Contents = Vec<(String, Option<Vec<u8>>)>;

pub(crate) struct Fetched {
    pub(crate) contents: Contents,
    pub(crate) report: Report,
}

impl Fetched {
    pub(crate) fn of_files((summary, spooled): (Summary, Spooled<Memory>)) -> Self {
        let read = |item| spooled.host.read(spooled.slots.range_of(item)).ok();
        let contents = summary.items().iter().map(|item| (item.name().into(), read(item)));
        Self { contents: contents.collect(), report: summary.report().clone() }
    }
}

pub(crate) const fn ids(ids: &'static str) -> Want {
    Want::Files { ids, names: "" }
}

pub(crate) const fn names(names: &'static str) -> Want {
    Want::Files { ids: "", names }
}

pub(crate) fn groups() -> Vec<Group> {
    [groups_of_names_and_keys(), groups_of_paths(), held::groups(), releases::groups()]
        .into_iter()
        .flatten()
        .collect()
}

fn groups_of_names_and_keys() -> Vec<Group> {
    let plain = Flags::default();
    let files = |wants: &[Want], flags| Group {
        wants: wants.into(),
        flags,
        worlds: World::all([&OLD, &NEW]),
    };
    let keys = |wants: &[&'static [&'static str]], flags| Group {
        wants: wants.iter().copied().map(Want::Keys).collect(),
        flags,
        worlds: World::all([&OLD_RECORDS, &NEW_RECORDS]),
    };
    let one_file = [names("both"), names("only-new"), names("only-old"), ids("11"), names(DEEP)];
    let twice = Want::Files { ids: "1", names: "both" };
    let reveal_size = Flags { reveal_size: true, ..plain };
    vec![
        files(&one_file, plain),
        files(&[ids("1"), names("large"), names("empty,empty"), Want::Existing("both")], plain),
        files(&[names("p,q"), names("x,y"), names("large, none"), ids("9-10"), twice], plain),
        files(
            &[names("z"), ids("2-4"), names("x,y,p,q"), ids("1-9")],
            Flags { cover: Some(3), ..plain },
        ),
        files(&[names("both"), names("x,y"), names("p,q")], Flags { single: true, ..plain }),
        // These files span one message wherever they are, and a missing file must look like them.
        files(&[names("both"), names("only-new"), names("only-old")], reveal_size),
        // These span three in the newest store, and three, one or none in the older.
        Group {
            wants: vec![names("large"), names("grows"), names("only-new")],
            flags: reveal_size,
            worlds: World::settled([&OLD, &GROWN]),
        },
        keys(&[&["k10", "k11"], &["k0", "k59"], &["none", " k12", "k12"]], plain),
        keys(&[&["k10"], &["k1", "k30", "none"]], Flags { cover: Some(3), ..plain }),
        // Three keys as typed, which are one, two or three in the store that ignores case.
        Group {
            wants: [&["k10", "k11", "k12"], &["k11", "K11", "k12"], &["ab", "Ab", "AB"]]
                .map(|keys| Want::Keys(keys))
                .into(),
            flags: plain,
            worlds: World::all([&OLD_RECORDS, &FOLDED_RECORDS]),
        },
    ]
}

fn groups_of_paths() -> Vec<Group> {
    let (plain, stores) = (Flags::default(), [&*OLD_TREE, &*NEW_TREE]);
    let group = |wants: &[&'static [&'static str]], flags, worlds| Group {
        wants: wants.iter().copied().map(Want::Paths).collect(),
        flags,
        worlds,
    };
    vec![
        // Either form of a name, a folder, and a name that is a folder in one store alone.
        group(
            &[&["caf\u{E9}"], &["./cafe\u{301}"], &["docs"], &["swaps"]],
            plain,
            World::all(stores),
        ),
        // These fit the cover in both stores, in the older, in the newer and in neither.
        group(
            &[&["docs/"], &["big"], &["grows"], &["new/*", "caf?"], &["*"], &["*.none"]],
            Flags { cover: Some(3), ..plain },
            World::all(stores),
        ),
        // These come to three or four messages in the newest store.
        group(
            &[&["big"], &["grows/"], &["*.pdf"]],
            Flags { reveal_size: true, ..plain },
            World::settled(stores),
        ),
    ]
}

impl Want {
    /// Fetches it. `number` varies the randomness, and the time of the work on the secret.
    pub(crate) fn run(self, flags: Flags, world: &World, script: &Script, number: usize) -> Run {
        let seed = blake3::hash(format!("{script:?} {number}").as_bytes()).into();
        let host = Memory { seed, spool: Vec::new() };
        let secret_time = Duration::from_micros(200 * (number as u64 % 5));

        if let Self::Holding { names, lacks } = self {
            return held::run(Network::new(world, script, secret_time), host, flags, names, lacks);
        }
        if let Self::Keys(keys) = self {
            let keys: Vec<String> = keys.iter().map(|&key| key.into()).collect();
            let mut secret = Secret::new(KeyRequest::new(keys.clone(), flags.cover).unwrap(), host);
            let outline = secret.outline();
            let (closed, trace) =
                Network::new(world, script, secret_time).run(outline, &mut secret);
            let result = secret.into_records(closed).map(|lookup| {
                let values = (0..keys.len()).map(|position| values_of(&lookup, position));
                let contents = keys.iter().map(|key| key.trim().into()).zip(values).collect();
                Fetched { contents, report: lookup.report().clone() }
            });
            return Run { trace, result };
        }

        let mut secret = Secret::new(self.file_request(flags), host);
        let outline = secret.outline();
        let (closed, trace) = Network::new(world, script, secret_time).run(outline, &mut secret);
        Run { trace, result: secret.into_files(closed).map(Fetched::of_files) }
    }

    /// With side information, the servers have always had their say in a first session.
    pub(crate) fn may_give_up(self) -> bool {
        !matches!(self, Self::Holding { .. })
    }

    pub(crate) fn file_request(self, flags: Flags) -> FileRequest {
        let fetch = Fetch::new().single(flags.single).reveal_size(flags.reveal_size);
        match self {
            Self::Files { ids, names } => {
                FileRequest::new(&fetch.id_list(ids).name_list(names), flags.cover).unwrap()
            }
            Self::Paths(paths) => {
                FileRequest::new(&fetch.paths(paths.iter().copied()), flags.cover).unwrap()
            }
            Self::Existing(name) => FileRequest::new(&fetch.names([name]), flags.cover)
                .unwrap()
                .avoiding(Obstacles { files: [name.into()].into(), ..Obstacles::default() }),
            Self::Keys(_) | Self::Holding { .. } => panic!("it is no plain request for files"),
        }
    }
}

/// The values of all records of the key at `position`, one after the other.
fn values_of(lookup: &Lookup, position: usize) -> Option<Vec<u8>> {
    let first = lookup.records()[position].as_slice();
    let records = &lookup.all_records()[position];
    let values = records.iter().flat_map(|record| record.get("value").unwrap().bytes());
    (!first.is_empty()).then(|| values.collect())
}
