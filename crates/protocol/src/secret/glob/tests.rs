#![allow(clippy::disallowed_methods, reason = "packing takes files")]

use std::fs;

use abpir_format::Catalog;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use super::*;
use crate::session::outline::files;

fn catalog_of(names: impl IntoIterator<Item = impl AsRef<str>>) -> Catalog {
    let folder = tempfile::TempDir::new().unwrap();
    for name in names {
        let path = folder.path().join("in").join(name.as_ref());
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }
    let (input, out) = (folder.path().join("in"), folder.path().join("store"));
    abpir_store::pack_files(&input, &out, None, &|_, _| {}).unwrap().catalog
}

/// The names that `glob` matches, when `others` are in the same automaton before it.
fn matches<'a>(catalog: &'a Catalog, others: &[&str], glob: &str) -> Vec<&'a str> {
    let (files, mut globs) = (files(catalog).unwrap(), Globs::new());
    for glob in others.iter().chain([&glob]) {
        globs.add(glob, &syntax::tokens(glob)).unwrap();
    }
    let scan = globs.scan(files, globs.ends_of(glob), usize::MAX);
    scan.ids.iter().map(|&id| files.by_id(id).unwrap().name).collect()
}

#[test]
fn it_agrees_with_the_matcher_of_list() {
    let parts = ["a", "b", "ab", "ba", "a.b", "aab", "-", "]", "*"];
    let in_folders = ["", "c/", "ca/", "c/bc/"].map(|f| parts.map(|part| format!("{f}{part}")));
    let catalog = catalog_of(in_folders.as_flattened());
    let pieces = [
        "a",
        "b",
        "c",
        ".",
        "/b",
        "a*",
        "?",
        "*?",
        "[ab]",
        "[!a]",
        "[^b-c]",
        "[]-]",
        "{a,ba}",
        "{a,{b,c/}}",
        r"\*",
        "c/**/",
    ];
    // It ends just short of the automaton's second word, so the glob runs across the seam.
    let filler = "*a".repeat(124);
    let (mut random, mut matched) = (StdRng::seed_from_u64(1), 0);
    for _ in 0..2000 {
        let start = ["", "*?", "**/"].choose(&mut random).unwrap();
        let rest = (0..random.random_range(1..4)).map(|_| *pieces.choose(&mut random).unwrap());
        let glob = format!("{start}{}", String::from_iter(rest)).replace("**?", "*?");
        let reference = globset::Glob::new(&glob).unwrap().compile_matcher();
        let names = files(&catalog).unwrap().items().map(|item| item.name);
        let expected = Vec::from_iter(names.filter(|name| reference.is_match(name)));
        assert_eq!(matches(&catalog, &[], &glob), expected, "{glob}");
        if glob.len() < 12 {
            assert_eq!(matches(&catalog, &[&filler], &glob), expected, "{glob} after another");
        }
        matched += usize::from(!expected.is_empty());
    }
    assert!(matched > 500, "{matched}");
}

#[test]
fn a_wildcard_takes_whole_characters_in_either_form() {
    let catalog = catalog_of(["ab", "e\u{301}", "\u{E8}", "\u{65E5}", "\u{1F600}"]);
    let single = ["e\u{301}", "\u{E8}", "\u{65E5}", "\u{1F600}"];
    assert_eq!([matches(&catalog, &[], "?"), matches(&catalog, &[], "[!x]")], [single; 2]);
    assert_eq!([matches(&catalog, &[], "??"), matches(&catalog, &[], "?*?")], [["ab"]; 2]);
    assert_eq!(matches(&catalog, &[], "*\u{E9}"), ["e\u{301}"]);
}

#[test]
fn globs_beyond_the_limits_are_refused() {
    let add = |glob: &str| Globs::new().add(glob, &syntax::tokens(glob));
    assert!(add(&"?".repeat(255)).is_ok());
    let nested = format!("{}{}", "{a,".repeat(2000), "}".repeat(2000));
    for glob in ["?".repeat(256), "{a,b}".repeat(64), "{,}".repeat(64), nested] {
        assert!(matches!(add(&glob), Err(FetchError::GlobsTooLong)));
    }
    assert!(matches!(add("[\u{E9}]"), Err(FetchError::GlobClass(_))));
}
