//! `abpir`: demo, pack, plan and the manuals.

use std::{fs, os::unix::fs::symlink};

use serde_json::json;

use crate::support::*;

#[test]
fn the_demo_fetches_two_of_seven_files() {
    let world = World::new();
    let output = world.tool("demo --dir demo").succeeds().stdout;
    assert!(
        output.contains("7 files in 7 messages") && output.contains("Server 1 saw"),
        "{output}"
    );
    assert!(world.files_in("demo/files").iter().all(|file| file.metadata().unwrap().len() <= MIB));
    let hashes = |folder| Vec::from_iter(world.files_in(folder).iter().map(|file| hash(file)));
    assert_eq!(hashes("demo/fetched"), [2, 6].map(|index| hashes("demo/files")[index]));
    world.tool("demo --dir demo").fails(2, "not empty");
}

#[test]
fn pack_says_what_it_skipped_and_what_a_fetch_costs() {
    let world = World::new();
    fs::create_dir(world.path("in")).unwrap();
    world.tool("pack in --out store").fails(2, "no regular file");
    world.tool("pack nowhere --out store").fails(2, "cannot read nowhere");
    assert!(world.files_in(".").is_empty());

    world.write_files("in", &[MIB; 2]);
    symlink("nowhere", world.path("in/li\u{1b}nk")).unwrap();
    let output = world.tool("pack in --out store").succeeds();
    assert_eq!(output.stderr, "skipped li\\u{1b}nk (symbolic link)\n");
    assert!(output.stdout.contains("costs 1.5 MiB from 2 servers, 1.3 MiB from 3"), "{output:?}");
    assert_eq!(output.digest(), world.tool("verify store").succeeds().digest());
}

#[test]
fn plan_prints_the_keys_of_the_interface() {
    let world = World::new();
    let plan = |flags: &str| {
        world
            .tool(&format!("plan --servers 2 --messages 5 --demand 2 --json {flags}"))
            .succeeds()
            .json()
    };
    let exact = plan("");
    assert_eq!(
        [&exact["scheme"], &exact["rate"], &exact["upper_bound"], &exact["subpackets"]],
        ["lp", "82/135", "8/13", "82"]
    );
    assert_eq!(
        (&exact["counts"], exact.get("upload_bytes")),
        (&json!(["12", "5", "2", "1"]), None)
    );
    assert_eq!(plan("--scheme banawan-ulukus")["rate"], "17/28");
    let sized = plan("--scheme compact --message-size 1MiB");
    assert_eq!([&sized["upload_bytes"], &sized["download_bytes"]], [4, 4 << 20]);
}

#[test]
fn plan_explains_itself() {
    let world = World::new();
    let plan = |flags: &str| world.tool(&format!("plan --servers 2 {flags}"));
    let table = plan("--messages 5 --demand 2 --table").succeeds().stdout;
    let rows: Vec<_> = table.lines().filter_map(|line| line.strip_prefix('(')?.get(..3)).collect();
    assert_eq!(rows, ["i,j", "1,0", "0,1", "2,0", "1,1", "0,2", "2,1", "1,2", "0,3", "2,2", "1,3"]);

    assert!(
        plan("--messages 64 --demand 2")
            .succeeds()
            .stdout
            .contains("This plan is too large to run")
    );
    plan("--messages 64 --demand 2 --table").fails(2, "too large to print");
    plan("--messages 1000000").fails(2, "--message-size");
    plan("--messages 5 --demand 6").fails(2, "demand");

    let choice = plan("--messages 6 --demand 4 --message-size 1MiB").succeeds().stdout;
    assert!(
        choice.contains("mds wins with the fewest bytes") && choice.contains("lp top=2"),
        "{choice}"
    );
    assert_eq!(
        plan("--messages 6 --demand 4 --message-size 1MiB --addition-only --json")
            .succeeds()
            .json()["scheme"],
        "lp"
    );
}

#[test]
fn plan_draws_each_scheme() {
    let world = World::new();
    for flags in [
        "--messages 1",
        "--messages 12",
        "--messages 100000 --demand 3 --message-size 1MiB --plot-against messages",
    ] {
        world.tool(&format!("plan --servers 3 --plot rates.svg {flags}")).succeeds();
        let svg = fs::read_to_string(world.path("rates.svg")).unwrap();
        assert!(
            ["upper bound", "lp", "compact", "mds", "all"]
                .iter()
                .all(|name| svg.lines().any(|line| line == *name))
        );
    }
    world.write("notes.txt", "mine");
    world.tool("plan --servers 2 --messages 3 --plot notes.txt").fails(2, "not a plot");
}

#[test]
fn manuals_cover_all_three_commands() {
    let world = World::new();
    world.tool("man --out man").succeeds();
    let completions = world.tool("completions bash").succeeds().stdout;
    for (page, flag) in
        [("abpir-pack", "--records"), ("abpir-server", "--listen"), ("abpir-client-fetch", "--ids")]
    {
        assert!(
            fs::read_to_string(world.path(format!("man/{page}.1"))).unwrap().contains(&flag[2..])
        );
        assert!(completions.contains(flag));
    }
}

#[test]
fn a_plan_tells_one_story_and_a_plot_is_what_its_name_says() {
    let world = World::new();
    let plan = |line: &str| world.tool(&format!("plan --servers 2 {line}"));
    let rates = plan("--messages 15 --demand 12").succeeds().stdout;
    assert!(rates.contains("* lp is the exact optimum") && rates.contains("mds has a higher rate"));

    let bytes = plan("--messages 1000000 --message-size 4KiB").succeeds().stdout;
    let chosen = bytes.lines().find(|line| line.starts_with('*')).unwrap();
    let rate = chosen.split(' ').find(|word| word.starts_with("0.")).unwrap();
    assert!(
        bytes.contains(&format!(
            "1/2 in download alone; with upload and padding that is the {rate}"
        ))
    );

    plan("--messages 5 --plot c.PNG").fails(2, "draws SVG only");
    assert!(!world.path("c.PNG").exists());
}
