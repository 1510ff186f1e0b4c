//! Stores and catalogs that are damaged, forged or overwritten.

use abpir_store::{Escaped, FormatError, Header};
use proptest::prelude::*;

use super::*;

fn refusal(path: &Path, bytes: &[u8]) -> FormatError {
    fs::write(path, bytes).unwrap();
    match open(path) {
        Err(Error::Format { cause, .. }) => cause,
        other => panic!("{other:?}"),
    }
}

fn golden(name: &str) -> Store {
    Store::open(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/v1").join(name)).unwrap()
}

/// A catalog under a header that vouches for it, as a hostile publisher would make.
fn forge(header: &Header, catalog: Vec<u8>) -> Result<Catalog, FormatError> {
    let mut bytes = header.to_bytes();
    bytes[48..56].copy_from_slice(&(catalog.len() as u64).to_le_bytes());
    bytes[56..88].copy_from_slice(blake3::hash(&catalog).as_bytes());
    Catalog::parse(Header::parse(&bytes)?, catalog)
}

#[test]
fn every_byte_of_a_store_is_checked() {
    let scratch = Scratch::with(SAMPLE);
    scratch.pack(None);
    let (good, path) = (fs::read(scratch.store()).unwrap(), scratch.store());
    for position in (0..200).chain(4090..good.len()) {
        let mut bad = good.clone();
        bad[position] ^= 1;
        refusal(&path, &bad);
        let expected = if position < 8 { FormatError::Foreign } else { FormatError::Truncated };
        assert_eq!(refusal(&path, &good[..position]), expected);
    }
    assert!(matches!(refusal(&path, &[&good[..], &[0]].concat()), FormatError::Damaged(_)));
    assert_eq!(refusal(&path, &[&good[..8], &[3, 0, 0, 0]].concat()), FormatError::Version(3));
}

#[test]
fn a_catalog_with_a_name_that_escapes_is_refused() {
    let store = Scratch::with([("0000", &b"x"[..]), ("0000.a", b"y"), ("zzzzzz", b"z")]).pack(None);
    let renamed = |from: &str, to: &str| {
        let mut bytes = store.catalog().as_bytes().to_vec();
        let at = bytes.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
        bytes[at..at + to.len()].copy_from_slice(to.as_bytes());
        forge(store.header(), bytes)
    };
    assert!(renamed("0000", "..a.").is_ok());
    for name in ["../a", "/etc", "0/..", "./aa", "0//0", "000/", "0\0aa"] {
        let expected = FormatError::Damaged("a name is not a plain relative path");
        assert_eq!(renamed("0000", name).unwrap_err(), expected, "{name}");
    }
    assert!(
        renamed("zzzzzz", "0000/a").unwrap_err().to_string().contains("both a file and a folder")
    );
    assert!(renamed("zzzzzz", "0000.a").unwrap_err().to_string().contains("out of order"));
}

#[test]
fn control_characters_are_shown_as_text() {
    let shown = Escaped("é\u{1b}[2J\n\u{9b}\u{202E}日").to_string();
    assert_eq!(shown, r"é\u{1b}[2J\n\u{9b}\u{202e}日");
}

#[test]
fn overwriting_an_open_store_is_noticed_and_does_not_crash() {
    let scratch = Scratch::with([("big", &[7; 100_000][..])]);
    let store = scratch.pack(None);
    let replaced = scratch.pack(None);
    let message = replaced.message(MessageIndex(0));
    fs::write(scratch.store(), "").unwrap();
    assert!(message.iter().all(|&byte| byte == 0));
    assert_eq!(replaced.condition(), Condition::Overwritten);
    // The first was replaced by a rename, which leaves it whole.
    assert!(store.message(MessageIndex(0)) == [7; 100_000]);
    assert!(matches!(store.condition(), Condition::Intact(_)));
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn an_accepted_catalog_points_inside_its_store(
        name in prop_oneof![Just("files.store"), Just("records.store")],
        edits in proptest::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
        bucket in proptest::collection::vec(0..9u8, 0..400),
    ) {
        let store = golden(name);
        let mut bytes = [&store.header().to_bytes(), store.catalog().as_bytes()].concat();
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        let Ok(header) = Header::parse(&bytes) else { return Ok(()) };
        let Ok(catalog) = forge(&header, bytes.split_off(abpir_store::HEADER_BYTES)) else { return Ok(()) };
        match catalog.contents() {
            Contents::Files(files) => for item in files.items() {
                let end = item.place.message.0 as u128 * u128::from(header.message_size())
                    + u128::from(item.place.offset) + u128::from(item.place.size);
                prop_assert!(end <= header.messages() as u128 * u128::from(header.message_size()));
                prop_assert_eq!(files.by_name(item.name).map(|found| found.id), Some(item.id));
            },
            Contents::Records(records) => {
                prop_assert!(records.message_of("key").0 < header.messages());
                prop_assert!(records.find(&bucket, "key").unwrap_or_default().is_empty());
            }
        }
    }
}

#[test]
fn a_recheck_tells_a_touch_from_a_write_to_any_byte() {
    let scratch = Scratch::with(SAMPLE);
    let store = scratch.pack(None);
    let good = fs::read(scratch.store()).unwrap();
    let file = fs::File::options().write(true).open(scratch.store()).unwrap();
    let mut time = std::time::UNIX_EPOCH;
    let mut write = |position: usize, byte: u8| {
        std::os::unix::fs::FileExt::write_all_at(&file, &[byte], position as u64).unwrap();
        time += std::time::Duration::from_secs(1);
        file.set_modified(time).unwrap();
        assert!(!matches!(store.condition(), Condition::Intact(_)));
        store.recheck();
        store.condition()
    };
    for position in (0..8).chain(4090..good.len()) {
        assert_eq!(write(position, good[position] ^ 1), Condition::Overwritten, "{position}");
        assert!(matches!(write(position, good[position]), Condition::Intact(_)));
    }
}
