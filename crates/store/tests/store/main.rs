//! Packing, reading and refusing stores.

mod damage;
mod deltas;
mod files;
mod key_rules;
mod records;
mod shards;

use std::{
    fs,
    path::{Path, PathBuf},
};

use abpir_planner::MessageIndex;
use abpir_store::{
    Catalog, Condition, Contents, Error, Files, PackedRecords, RecordOptions, RecordPacker, Schema,
    Store, pack_files,
};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A folder `in` to pack, and a place for its store.
struct Scratch(TempDir);

impl Scratch {
    fn with<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        fs::create_dir(scratch.folder()).unwrap();
        for (name, bytes) in files {
            let path = scratch.folder().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        scratch
    }

    fn folder(&self) -> PathBuf {
        self.0.path().join("in")
    }

    fn store(&self) -> PathBuf {
        self.0.path().join("store")
    }

    fn pack(&self, message_size: Option<u64>) -> Store {
        pack_files(&self.folder(), &self.store(), message_size, &|_, _| {}).unwrap();
        open(&self.store()).unwrap()
    }

    fn pack_records<'a>(
        &self,
        rows: impl IntoIterator<Item = [&'a str; 2]>,
    ) -> Result<Store, Error> {
        self.pack_records_with(RecordOptions::default(), rows)?;
        open(&self.store())
    }

    fn pack_records_with<'a>(
        &self,
        options: RecordOptions,
        rows: impl IntoIterator<Item = [&'a str; 2]>,
    ) -> Result<PackedRecords, Error> {
        let schema = Schema::Table { columns: vec!["value".into(), "key".into()], key: 1 };
        let mut packer = RecordPacker::new(&self.store(), schema, options)?;
        for ([key, value], line) in rows.into_iter().zip(2..) {
            packer.push(line, [value, key].into_iter())?;
        }
        packer.finish(&|_, _| {})
    }
}

fn open(path: &Path) -> Result<Store, Error> {
    let store = Store::open(path)?;
    store.verify(&|_, _| {})?;
    Ok(store)
}

fn files(catalog: &Catalog) -> &Files {
    let Contents::Files(files) = catalog.contents() else { panic!("not a store of files") };
    files
}

fn padded(store: &Store, message: MessageIndex) -> Vec<u8> {
    let mut bytes = store.message(message).to_vec();
    bytes.resize(store.header().message_size() as usize, 0);
    bytes
}

const SAMPLE: [(&str, &[u8]); 4] =
    [("b/c.txt", b"three"), ("a.txt", b"the largest file"), ("b.txt", b"two"), ("empty", b"")];
