//! Splitting a store, and refusing a shard that is damaged.

use abpir_store::split;
use proptest::prelude::*;

use super::*;

/// A store of files with these sizes, in messages of 100 bytes.
fn store_of(folder: &Path, sizes: &[usize]) -> Store {
    fs::create_dir(folder.join("in")).unwrap();
    for (number, &size) in sizes.iter().enumerate() {
        fs::write(folder.join(format!("in/{number}")), vec![number as u8 + 1; size]).unwrap();
    }
    pack_files(&folder.join("in"), &folder.join("store"), Some(100), &|_, _| {}).unwrap();
    Store::open(&folder.join("store")).unwrap()
}

fn verified(path: &Path) -> Result<Store, Error> {
    Store::open_shard(path).and_then(|shard| shard.verify(&|_, _| {}).map(|()| shard))
}

fn messages(store: &Store) -> Vec<Vec<u8>> {
    (0..store.messages().len()).map(|index| store.message(MessageIndex(index)).into()).collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_shards_hold_every_message_once_in_about_equal_bytes(
        sizes in proptest::collection::vec(0..350usize, 1..20), count in 1..9u32,
    ) {
        let folder = TempDir::new().unwrap();
        let (store, mut joined) = (store_of(folder.path(), &sizes), Vec::new());
        for (path, _) in split(&store, count, folder.path(), &|_, _| {}).unwrap() {
            let shard = verified(&path).unwrap();
            prop_assert_eq!((shard.header(), shard.messages().start), (store.header(), joined.len()));
            let bytes = messages(&shard).concat().len() as u64;
            prop_assert!(bytes.abs_diff(store.header().data_len() / u64::from(count)) <= 100);
            joined.extend(messages(&shard));
        }
        prop_assert_eq!(joined, messages(&store));
    }
}

#[test]
fn any_changed_byte_and_any_other_length_is_refused() {
    let folder = TempDir::new().unwrap();
    let store = store_of(folder.path(), &[100, 90, 80, 70, 60, 55]);
    let (path, _) = split(&store, 3, folder.path(), &|_, _| {}).unwrap().remove(1);
    let good = fs::read(&path).unwrap();
    let flipped = (0..200).chain(4090..good.len()).map(|at| {
        let mut bytes = good.clone();
        bytes[at] ^= 1;
        bytes
    });
    let resized = [8, 4096, good.len() - 1].map(|len| good[..len].to_vec());
    for bytes in flipped.chain(resized).chain([[&good[..], &[0]].concat()]) {
        fs::write(&path, bytes).unwrap();
        assert!(verified(&path).is_err());
    }
}

#[test]
fn a_shard_passes_for_no_store_and_replaces_no_other_file() {
    let folder = TempDir::new().unwrap();
    let (store, path) = (store_of(folder.path(), &[100, 90]), |name| folder.path().join(name));
    split(&store, 1, folder.path(), &|_, _| {}).unwrap();
    assert!(matches!(Store::open(&path("0.shard")), Err(Error::IsShard(_))));
    assert!(matches!(Store::open_shard(&path("store")), Err(Error::IsWhole(_))));

    fs::write(path("1.shard"), "something of mine").unwrap();
    assert!(matches!(split(&store, 2, folder.path(), &|_, _| {}), Err(Error::NotAShard(_))));
    assert_eq!(verified(&path("0.shard")).unwrap().part().unwrap().count(), 1);
}

/// Every later release must open what this one wrote.
#[test]
fn the_first_page_is_as_the_manual_says() {
    let folder = TempDir::new().unwrap();
    let store = store_of(folder.path(), &[100, 90, 80, 70]);
    let (path, _) = split(&store, 2, folder.path(), &|_, _| {}).unwrap().remove(1);
    let mut expected = b"ABPIRshd".to_vec();
    expected.extend([1u32, 1, 2, 2, 4].map(u32::to_le_bytes).concat());
    expected.extend([190u64, 340].map(u64::to_le_bytes).concat());
    expected.extend(store.header().to_bytes());
    expected.extend(blake3::hash(&expected).as_bytes());
    expected.resize(4096, 0);
    expected
        .extend([vec![3; 80], vec![4; 70], [270u64, 340].map(u64::to_le_bytes).concat()].concat());
    expected.extend(store.catalog().as_bytes());
    assert_eq!(fs::read(path).unwrap(), expected);
}
