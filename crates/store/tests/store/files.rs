use std::os::unix::{ffi::OsStrExt, fs::symlink, net::UnixListener};

use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_file_is_where_the_catalog_says(
        contents in proptest::collection::vec(proptest::collection::vec(any::<u8>(), 0..300), 1..12),
        message_size in proptest::option::of(1..400u64),
    ) {
        let names: Vec<_> = (0..contents.len()).map(|i| format!("{}/{i}", i % 3)).collect();
        let scratch = Scratch::with(names.iter().map(|n| &n[..]).zip(contents.iter().map(|c| &c[..])));
        let store = scratch.pack(message_size);
        for (name, content) in names.iter().zip(&contents) {
            let place = files(store.catalog()).by_name(name).unwrap().place;
            let span = place.message.0..place.message.0 + place.span(store.header().message_size());
            let bytes: Vec<u8> = span.flat_map(|k| padded(&store, MessageIndex(k))).collect();
            prop_assert_eq!(&bytes[place.offset as usize..][..place.size as usize], content);
        }
    }
}

#[test]
fn ids_follow_byte_order_and_small_files_share_a_message() {
    let store = Scratch::with(SAMPLE).pack(None);
    let listed: Vec<_> =
        files(store.catalog()).items().map(|item| (item.id.get(), item.name)).collect();
    assert_eq!(listed, [(1, "a.txt"), (2, "b.txt"), (3, "b/c.txt"), (4, "empty")]);
    assert_eq!((store.header().messages(), store.header().message_size()), (2, 16));
    assert_eq!(store.message(MessageIndex(1)), b"threetwo");
}

#[test]
fn padding_takes_no_disk_space() {
    let scratch = Scratch::with(SAMPLE);
    scratch.pack(Some(50 << 20));
    assert!(fs::metadata(scratch.store()).unwrap().len() < 5000);
}

/// These files were packed by format version 1. They must open in every later release, and while
/// that version is the one written, packing must give the same bytes on any machine.
#[test]
fn format_version_1() {
    let scratch = Scratch::with(SAMPLE);
    let golden = |name| Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/store/v1").join(name);

    scratch.pack(Some(10));
    assert_eq!(fs::read(scratch.store()).unwrap(), fs::read(golden("files.store")).unwrap());
    assert_eq!(open(&golden("files.store")).unwrap().header().entries(), 4);

    let keys: Vec<_> = (0..100).map(|i| format!("key {i}")).collect();
    scratch.pack_records(keys.iter().map(|key| [key, "value"])).unwrap();
    assert_eq!(fs::read(scratch.store()).unwrap(), fs::read(golden("records.store")).unwrap());
    assert!(open(&golden("records.store")).unwrap().header().messages() > 1);
}

#[test]
fn links_sockets_and_the_store_itself_are_skipped_and_named() {
    let scratch = Scratch::with(SAMPLE);
    symlink("a.txt", scratch.folder().join("link")).unwrap();
    let _socket = UnixListener::bind(scratch.folder().join("socket")).unwrap();
    let out = scratch.folder().join("inside.store");
    let [first, second] =
        [0, 1].map(|_| pack_files(&scratch.folder(), &out, None, &|_, _| {}).unwrap());
    let kinds: Vec<_> = second.skipped.iter().map(|skipped| skipped.kind).collect();
    assert_eq!(kinds, ["the store itself", "symbolic link", "socket"]);
    assert_eq!(first.catalog.header(), second.catalog.header());
}

#[test]
fn bad_input_is_refused_and_nothing_is_lost() {
    let scratch = Scratch::with(SAMPLE);
    let pack = |folder: &Path, out: &Path| pack_files(folder, out, None, &|_, _| {}).unwrap_err();
    let precious = scratch.folder().join("a.txt");
    assert!(matches!(pack(&scratch.folder(), &precious), Error::WouldOverwrite(_)));
    assert_eq!(fs::read(&precious).unwrap(), b"the largest file");
    assert!(matches!(pack(&precious, &scratch.store()), Error::NotAFolder(_)));
    assert!(matches!(pack(&Scratch::with([]).folder(), &scratch.store()), Error::NoFiles(_)));

    let old = *scratch.pack(None).header();
    let grow = |_, _| fs::write(scratch.folder().join("b.txt"), "longer now").unwrap();
    let changed = pack_files(&scratch.folder(), &scratch.store(), None, &grow);
    assert!(matches!(changed, Err(Error::Changed(_))));
    fs::write(scratch.folder().join(std::ffi::OsStr::from_bytes(b"\xE9")), "").unwrap();
    assert!(matches!(pack(&scratch.folder(), &scratch.store()), Error::BadName(_)));
    assert_eq!(*open(&scratch.store()).unwrap().header(), old);
    assert_eq!(fs::read_dir(scratch.0.path()).unwrap().count(), 2);
}
