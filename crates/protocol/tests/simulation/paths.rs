//! Folders and globs: what each comes to, and what the servers see of it.

use abpir_planner::Scheme;
use abpir_protocol::{ErrorKind, Fetch, FileRequest};

use crate::{
    field_cases::{NEW_THEN_OLD, OLD_THEN_NEW, run_with},
    script::{Greeting, Reply},
    stores::*,
    wants::{Flags, Run, Want, ids},
    world::World,
};

const PLAIN: Flags = Flags { cover: None, single: false, reveal_size: false };
const COVER_OF_2: Flags = Flags { cover: Some(2), ..PLAIN };
const REVEAL_SIZE: Flags = Flags { reveal_size: true, ..PLAIN };

/// The longest file spans two messages in the older store, and four in the newer.
fn world() -> World {
    World::new("", [&OLD_TREE, &NEW_TREE], 2, [1, 0, 0])
        .with(|world| (world.settings.scheme, world.has_cache) = (Scheme::Compact, true))
}

fn run(flags: Flags, turns: &[(Greeting, Reply)], paths: &'static [&'static str]) -> Run {
    run_with(flags, &world(), turns, Want::Paths(paths))
}

#[test]
fn rule_1_a_folder_or_a_glob_needs_a_cover_or_consent_whatever_the_store() {
    for path in ["docs/", ".", "./", "docs/.", "*", "a?", "[ab]", "{a,b}", "**/a"] {
        let fetch = Fetch::new().paths(["big", path]);
        let error = FileRequest::new(&fetch, None).unwrap_err().to_string();
        assert!(error.contains("`cover`") && error.contains("`reveal_size`"), "{error}");
        assert!(FileRequest::new(&fetch, Some(1)).is_ok());
        assert!(FileRequest::new(&fetch.reveal_size(true), None).is_ok());
    }
    let plain = ["docs", "", "a[", "a]", "{a}", "a,b", r"a\*", r"a\[1\]", r"a\b"];
    assert!(FileRequest::new(&Fetch::new().paths(plain).names(["*", "a/"]), None).is_ok());
}

#[test]
fn rule_1_a_cover_looks_like_a_request_for_so_many_files_to_the_microsecond() {
    let two_files = run_with(PLAIN, &world(), &OLD_THEN_NEW, ids("1-2"));
    let folder = run(COVER_OF_2, &OLD_THEN_NEW, &["docs"]);
    let glob = run(COVER_OF_2, &OLD_THEN_NEW, &["{docs,new}/*.pdf"]);
    assert_eq!(folder.names(), ["docs/a.txt", "docs/b.pdf"]);
    assert_eq!(glob.names(), ["docs/b.pdf", "new/c.pdf"]);
    assert!(folder.trace.seen == two_files.trace.seen && glob.trace.seen == two_files.trace.seen);
}

#[test]
fn rule_7_more_matches_than_the_cover_fail_after_the_cover_fetch() {
    let run = run(COVER_OF_2, &[], &["grows/"]);
    assert_eq!(run.demands(), [8]);
    assert!(run.error().1.starts_with("a cover of 2 cannot hide a request for 4"));
}

#[test]
fn rule_7_a_bare_folder_without_a_cover_looks_like_a_missing_file() {
    let (folder, missing) = (run(PLAIN, &[], &["docs"]), run(PLAIN, &[], &["none"]));
    assert!(folder.trace.seen == missing.trace.seen && folder.demands() == [4]);
    let (_, error) = folder.error();
    assert!(error.contains("is a folder") && error.contains("`cover`"), "{error}");
    assert_eq!(missing.error().0, ErrorKind::NotFound);
}

#[test]
fn rule_1_the_number_of_matches_is_revealed_in_the_newest_store_and_in_no_other() {
    let revealed = run(REVEAL_SIZE, &OLD_THEN_NEW, &["grows/"]);
    assert_eq!((revealed.demands(), revealed.names().len()), (vec![2, 4], 4));

    let [fits, too_many] = [&["grows/"], &["docs/"]].map(|p| run(REVEAL_SIZE, &NEW_THEN_OLD, p));
    assert_eq!([fits.demands(), too_many.demands()], [[4, 2], [2, 2]]);
    assert_eq!(fits.names(), ["grows/1"]);
    assert!(too_many.error().1.contains("`reveal_size` has no effect"));
}

#[test]
fn a_name_is_found_in_the_form_that_each_store_has() {
    for typed in [&["caf\u{E9}"], &["cafe\u{301}"], &["caf?"]] {
        assert_eq!(run(COVER_OF_2, &[], typed).names(), ["cafe\u{301}"]);
        assert_eq!(run(COVER_OF_2, &NEW_THEN_OLD, typed).names(), ["caf\u{E9}"]);
    }
}
