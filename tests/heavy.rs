//! Tests that move gigabytes or need an emulator.

use std::os::unix::fs::FileExt;

use crate::support::*;

/// Fetches from two servers, and asserts that no process needs 128 MiB beside the page cache.
fn fetch_in_flat_memory(world: &World, ids: &[u64], flags: &str) {
    let (replicas, mut server) = (world.replicas(2), 0);
    let watch = || {
        server = replicas.iter().map(|replica| replica.process.own_memory()).fold(server, u64::max)
    };
    let line = format!("fetch --ids {} --out out {flags}", id_list(ids.iter().copied()));
    let client = world.client(&replicas, &line).start().wait_with(watch).memory;
    world.assert_fetched("in", "out", ids.iter().copied());
    assert!(
        [client, server].iter().all(|bytes| (1..128 * MIB).contains(bytes)),
        "{client} and {server} bytes"
    );
}

#[test]
#[ignore = "writes 8 GiB"]
fn two_messages_of_a_gibibyte() {
    fetch_in_flat_memory(&World::with_files(&[GIB; 3]), &[1, 3], "--scheme lp-equality");
}

#[test]
#[ignore = "writes 8 GiB"]
fn a_file_over_4_gib() {
    let world = World::new();
    world.write_files("in", &[1000, 0]);
    let file = world.create(&format!("in/{}", name_of(2)));
    for at in [0, 2 * GIB, 4 * GIB - 3, 4 * GIB + 1000] {
        file.write_all_at(format!("the bytes at {at}").as_bytes(), at).unwrap();
    }
    assert!(world.tool("pack in --out store").succeeds().memory < 128 * MIB);
    fetch_in_flat_memory(&world, &[2], "");
}

#[test]
#[ignore = "writes 1 GiB"]
fn one_key_among_a_million_takes_at_most_64_000_tcp_bytes() {
    assert!(crate::records::lookup_bytes(1 << 20, 256) <= 64_000);
}

#[test]
#[ignore = "needs qemu-x86_64"]
#[cfg(target_arch = "x86_64")]
fn a_cpu_without_avx2_gives_the_same_bytes() {
    let world = World::with_files(&[100_000; 6]);
    let emulated = |program: &str, line: &str| {
        let mut command = world.command("qemu-x86_64", "-cpu qemu64");
        command.arg(program).args(line.split_whitespace());
        command
    };
    emulated(env!("CARGO_BIN_EXE_abpir"), "pack in --out emulated").succeeds();
    assert_eq!(hash(&world.path("emulated")), hash(&world.path("store")));

    let old = Replica::start(
        emulated(env!("CARGO_BIN_EXE_abpir-server"), "--store store"),
        "127.0.0.1:0",
    );
    let new = world.replica("--store store");
    for scheme in ["lp", "compact", "mds", "threshold"] {
        let line = format!(
            "fetch --ids 2,6 --scheme {scheme} --out {scheme} --servers {},{}",
            old.address, new.address
        );
        emulated(env!("CARGO_BIN_EXE_abpir-client"), &line).succeeds();
        world.assert_fetched("in", scheme, [2, 6]);
    }
}
