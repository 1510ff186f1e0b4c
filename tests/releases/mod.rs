//! Signed releases, from the publisher through followers to the client. `tests/deploy/following.sh`
//! kills them at every step, fills their disks and puts proxies in their way.

mod checking;
mod fixtures;
mod following;
mod host;
mod parts;
mod publishing;

use std::{fs, ops::Range};

use abpir_format::{Release, SecretKey};

use crate::support::*;

const FAILURES: &str = "reload_failures_total{what=\"release\"}";

impl World {
    /// A world with the key `list`.
    fn with_key() -> Self {
        let world = Self::new();
        world.tool("keygen --out list").succeeds();
        world
    }

    /// Packs the list of these numbers into `store`.
    fn pack_list(&self, numbers: Range<u64>) {
        self.write("list.txt", String::from_iter(numbers.map(|n| key_of(n) + "\n")));
        self.tool("pack --records list.txt --out store").succeeds();
    }

    /// Packs it and publishes it in `site`.
    fn publish(&self, numbers: Range<u64>) -> Release {
        self.pack_list(numbers);
        self.tool("publish store --key list.key --to site").succeeds();
        self.latest("site")
    }

    fn latest(&self, folder: &str) -> Release {
        Release::claimed(&self.read(&format!("{folder}/latest"))).unwrap()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// What the publisher could have signed.
    fn signed(&self, release: &Release) -> Vec<u8> {
        let text = String::from_utf8(self.read("list.key")).unwrap();
        release.sign(&SecretKey::from_line(text.lines().next().unwrap()).unwrap())
    }

    /// Replaces a file in one step.
    fn swap_in(&self, name: &str, bytes: &[u8]) {
        self.write("swapped", bytes);
        fs::rename(self.path("swapped"), self.path(name)).unwrap();
    }

    fn copy_folder(&self, from: &str, to: &str) {
        self.command("cp", &format!("-rT {from} {to}")).succeeds();
    }

    fn follower(&self, source: &str, data: &str) -> Replica {
        self.replica(&format!("--follow {source} --publisher list.pub --data {data} --poll 20ms"))
    }

    /// One that polls only at its start and at SIGHUP.
    fn idle_follower(&self, source: &str, data: &str) -> Replica {
        self.replica(&format!("--follow {source} --publisher list.pub --data {data} --poll 24h"))
    }
}

impl Replica {
    fn reaches(&self, version: u64) {
        eventually("it serves that version", || self.metric("release_version") == version);
    }

    /// Waits until its log has `cause`, and checks that it still serves `version`.
    #[track_caller]
    fn refuses(&self, cause: &str, version: u64) {
        eventually(cause, || {
            self.process
                .log()
                .lines()
                .any(|line| line.contains("cannot update") && line.contains(cause))
        });
        assert!(self.metric(FAILURES) > 0);
        assert_eq!([self.metric("release_version"), self.metric("serving")], [version, 1]);
    }
}

fn store_of(release: &Release) -> String {
    format!("site/stores/{}.store", release.header.digest())
}

fn delta_of(release: &Release, position: usize) -> String {
    format!("site/deltas/{}.delta", release.deltas[position].hash)
}
