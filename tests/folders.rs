//! Folders as people have them: packing one with care, and fetching by name, folder or glob.

use std::{fs, os::unix::fs::symlink};

use crate::{mock::Mock, support::*};

/// A world whose folder `in` has these files. Each holds its own name.
fn with_names(names: &[&str]) -> World {
    let world = World::new();
    names.iter().for_each(|name| world.write(&format!("in/{name}"), name));
    world
}

fn served(names: &[&str]) -> (World, Vec<Replica>) {
    let world = with_names(names);
    world.tool("pack in --out store").succeeds();
    let replicas = world.replicas(2);
    (world, replicas)
}

/// The names that `abpir list` shows with these arguments.
fn listed(world: &World, line: &str) -> Vec<String> {
    let items = world.tool(&format!("list {line} --json")).succeeds().json();
    items.as_array().unwrap().iter().map(|item| item["name"].as_str().unwrap().into()).collect()
}

/// The names that a fetch with these arguments writes. Each file must hold its own name.
#[track_caller]
fn fetched(world: &World, replicas: &[Replica], line: &str) -> Vec<String> {
    world.client(replicas, &format!("fetch -o out {line}")).succeeds();
    let files = world.files_in("out");
    let names = Vec::from_iter(files.iter().map(|path| fs::read_to_string(path).unwrap()));
    assert_eq!(files, Vec::from_iter(names.iter().map(|name| world.path("out").join(name))));
    fs::remove_dir_all(world.path("out")).unwrap();
    names
}

const TREE: [&str; 5] = ["a.txt", "b.pdf", "docs/c.pdf", "docs/deep/d.txt", "docs.txt"];

#[test]
fn names_folders_and_globs_are_fetched() {
    let (world, replicas) = served(&TREE);
    for (line, names) in [
        ("./a.txt docs//./c.pdf", &["a.txt", "docs/c.pdf"][..]),
        ("--names ./a.txt,./b.pdf", &["a.txt", "b.pdf"]),
        ("b.pdf --ids 1", &["a.txt", "b.pdf"]),
        ("docs --cover 2", &["docs/c.pdf", "docs/deep/d.txt"]),
        ("./docs/ --reveal-size", &["docs/c.pdf", "docs/deep/d.txt"]),
        ("*.pdf --cover 8", &["b.pdf", "docs/c.pdf"]),
        ("d*p/ ?.{txt,md} --reveal-size", &["a.txt", "docs/deep/d.txt"]),
        ("docs/ *.pdf docs/c.pdf --cover 3", &["b.pdf", "docs/c.pdf", "docs/deep/d.txt"]),
        (". --reveal-size", &TREE),
    ] {
        assert_eq!(fetched(&world, &replicas, line), names, "{line}");
    }
    assert_eq!(world.client(&replicas, "fetch b.* --cover 1 -o -").succeeds().stdout, "b.pdf");
}

#[test]
fn rule_1_a_folder_or_a_glob_is_refused_before_connecting_and_hidden_by_a_cover() {
    let (world, replicas) = served(&TREE);
    let mocks = Mock::several(&replicas[0], 2);
    for line in ["docs/", "*.pdf", "a.txt . --dry-run", "*.pdf -o -"] {
        let stderr = world.client(&mocks, &format!("fetch {line}")).fails(2, "--cover").stderr;
        assert!(stderr.contains("--reveal-size") && mocks.iter().all(|m| m.take().0.is_empty()));
    }
    let seen = ["--ids 1-3", "docs --cover 3", "*.txt --cover 3"].map(|line| {
        world.client(&mocks, &format!("fetch {line} --no-cache --force")).succeeds();
        mocks[0].take().0
    });
    assert!(seen[0].len() == 3 && seen.iter().all(|calls| *calls == seen[0]), "{seen:?}");
}

#[test]
fn what_cannot_be_fetched_says_why_and_writes_nothing() {
    let (world, replicas) = served(&TREE);
    for (line, cause) in [
        ("docs", "\"docs\" is a folder, and the number of its files (2) could give it away"),
        ("docs/ --cover 1", "a cover of 1 cannot hide a request for 2"),
        ("*.txt --cover 2 --reveal-size", "a cover of 2 cannot hide a request for 3"),
        ("*.pdf *.png --cover 9", "no file of the store matches \"*.png\""),
        ("a.txt/ --cover 9", "no file of the store matches \"a.txt/\""),
        ("doc --cover 9", "no file named \"doc\""),
        ("/ --cover 9", "matches \"/\""),
        ("[é]* --cover 9", "outside ASCII"),
    ] {
        world.client(&replicas, &format!("fetch -o out {line}")).fails(2, cause);
    }
    world.client(&replicas, "fetch -o out --cover 9").arg("").fails(2, "no file named \"\"");
    assert!(!world.path("out").exists());
}

#[test]
fn a_name_that_looks_like_a_glob_is_reached_and_wins() {
    let (world, replicas) = served(&["a1.txt", "a[1].txt", "b[2]/c", "b2", "{id}.txt"]);
    world.client(&replicas, "fetch a[1].txt").fails(2, "use --names");
    for line in ["--names a[1].txt", r"a\[1\].txt", "a[1].txt --cover 2"] {
        assert_eq!(fetched(&world, &replicas, line), ["a[1].txt"], "{line}");
    }
    assert_eq!(fetched(&world, &replicas, "b[2] --cover 2"), ["b[2]/c"]);
    assert_eq!(fetched(&world, &replicas, "{id}.txt"), ["{id}.txt"]);
}

#[test]
fn a_name_is_found_in_either_unicode_form() {
    let forms = ["caf\u{E9}/\u{FC},x", "cafe\u{301}/u\u{308},x"];
    for (stored, typed) in [(forms[0], forms[1]), (forms[1], forms[0])] {
        let (world, replicas) = served(&[stored, "z"]);
        let (folder, _) = typed.split_once('/').unwrap();
        for line in [typed, &format!("{folder} --cover 1"), &format!("{folder}/?,* --cover 1")] {
            assert_eq!(fetched(&world, &replicas, line), [stored], "{line}");
        }
        assert_eq!(fetched(&world, &replicas, &format!("--names {typed},z")), [stored, "z"]);
        assert_eq!(listed(&world, &format!("store ./{folder}/")), [stored]);
    }
}

#[test]
fn names_that_differ_in_unicode_form_alone_are_never_confused() {
    let [decomposed, composed, third] = ["A\u{30A}", "\u{C5}", "\u{212B}"];
    let in_folders = [decomposed, composed].map(|form| format!("d{form}/f"));
    let (world, replicas) = served(&[decomposed, composed, &in_folders[0], &in_folders[1]]);
    for form in [decomposed, composed] {
        for line in [form.into(), format!("--names ./{form}")] {
            assert_eq!(fetched(&world, &replicas, &line), [form]);
        }
        assert_eq!(
            fetched(&world, &replicas, &format!("d{form}/ --cover 2")),
            [format!("d{form}/f")]
        );
    }
    for line in [third.into(), format!("--names {third}")] {
        world.client(&replicas, &format!("fetch {line}")).fails(2, "ids 4 and 1 are both named");
    }
}

#[test]
fn pack_names_what_looks_private_and_its_advice_leaves_out_just_that() {
    let private = [".env", ".git/HEAD", ".git/refs/main", "app/.env.local", "tls/Server.KEY"];
    let public = [".gitignore", "a.txt", "tls/ca.pem"];
    let world = with_names(&[&private[..], &public].concat());
    let warning = world.tool("pack in --out store").succeeds().stderr;
    assert!(warning.contains(":\n  .env\n  .git/ (2 files)\n  app/.env.local\n  tls/Server.KEY\n"));
    assert_eq!(listed(&world, "store").len(), 8);

    let flags = warning.split_once("pack again with").unwrap().1.replace('\'', "");
    let again = world.tool(&format!("pack in --out store {flags}")).succeeds();
    assert!(again.stderr.contains("--exclude .git left out 1 folder"), "{again:?}");
    assert!(!again.stderr.contains("warning") && listed(&world, "store") == public);
    assert_eq!(again.digest(), with_names(&public).tool("pack in --out s").succeeds().digest());
}

#[test]
fn a_listing_in_json_cannot_steer_a_terminal() {
    const STEERING: &str = "a\u{9B}2J\u{202E}x";
    let (world, replicas) = served(&[STEERING]);
    for mut command in [world.tool("list store --json"), world.client(&replicas, "list --json")] {
        let printed = command.succeeds();
        assert!(printed.stdout.contains(r"a\u009b2J\u202ex"), "{printed:?}");
        assert_eq!(printed.json()[0]["name"], STEERING);
    }
}

#[test]
fn exclude_takes_names_at_any_depth_and_paths_from_the_top() {
    let names = ["a.log", "d/a.log", "d/tmp", "e\u{301}", "tmp/b", "x[1]"];
    let world = with_names(&names);
    for (glob, left_out) in [
        ("*.log", &["a.log", "d/a.log"][..]),
        ("/a.log", &["a.log"]),
        ("./a.log", &["a.log"]),
        ("in/d", &["d/a.log", "d/tmp"]),
        ("d/*.log", &["d/a.log"]),
        ("*/*.log", &["d/a.log"]),
        ("tmp", &["d/tmp", "tmp/b"]),
        ("tmp/", &["tmp/b"]),
        ("\u{E9}", &["e\u{301}"]),
        ("x[1]", &["x[1]"]),
    ] {
        world.tool(&format!("pack in --out store --exclude {glob}")).succeeds();
        let kept = Vec::from_iter(names.into_iter().filter(|name| !left_out.contains(name)));
        assert_eq!(listed(&world, "store"), kept, "{glob}");
    }
    world.tool("pack in --out store --exclude .evn").fails(0, "--exclude .evn matched nothing");
    world.tool("pack in --out store --exclude *").fails(2, "left out 3 files and 2 folders");
    world.tool("pack in --out store --exclude [").fails(2, "--exclude");
}

#[test]
fn links_are_followed_on_request_and_never_round_a_loop() {
    let world = with_names(&["d/a"]);
    world.write("elsewhere/b", "out/b");
    let links = [("../elsewhere", "out"), ("d/a", "file"), ("none", "broken"), ("self", "self")];
    for (target, link) in links.into_iter().chain([(".", "d/here"), ("../..", "d/up")]) {
        symlink(target, world.path("in").join(link)).unwrap();
    }
    world.tool("pack in --out store").succeeds();
    assert_eq!(listed(&world, "store"), ["d/a"]);

    let stderr = world.tool("pack in --out store --follow-links").succeeds().stderr;
    let loops =
        ["d/here", "d/up", "self"].map(|l| format!("skipped {l} (link that forms a loop)\n"));
    let expected =
        format!("skipped broken (broken link)\n{}followed out out of the folder\n", loops.concat());
    assert_eq!(stderr, expected);
    assert_eq!(listed(&world, "store"), ["d/a", "file", "out/b"]);
    assert_eq!(fetched(&world, &world.replicas(2), "out/b"), ["out/b"]);
}

#[test]
fn links_that_fork_and_join_without_end_are_refused() {
    let world = with_names(&["30/a"]);
    for (level, link) in (0..30).flat_map(|level| [(level, "left"), (level, "right")]) {
        fs::create_dir_all(world.path(format!("in/{level}"))).unwrap();
        symlink(format!("../{}", level + 1), world.path(format!("in/{level}/{link}"))).unwrap();
    }
    world.tool("pack in --out store --follow-links").fails(2, "in over 1000 ways");
}

#[test]
fn a_store_lists_offline_as_it_does_from_servers() {
    let (world, replicas) = served(&["a\u{1B}.txt", "docs/c.pdf"]);
    for line in ["", "--json", "*.pdf"] {
        let online = world.client(&replicas, &format!("list {line}")).succeeds().stdout;
        assert_eq!(world.tool(&format!("list store {line}")).succeeds().stdout, online);
        assert!(online.contains("docs/c.pdf") && !online.contains('\u{1B}'));
    }
    world.tool("list in").fails(2, "not an abpir store");
    world.write_records("records.csv", 3, 20);
    world.tool("pack --records records.csv --key key --out records").succeeds();
    world.tool("list records").fails(2, "holds 3 records");
}
