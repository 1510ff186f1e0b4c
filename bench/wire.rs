//! Whole fetches with real processes on loopback, on all cores.

use std::{
    env,
    fs::{self, File},
    io::{Read, Write},
    net::TcpStream,
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use crate::{
    Target::{self, AtLeast, AtMost},
    mebibytes, medians, millis, row,
    support::{GIB, KIB, MIB, Relay, Replica, Runs, Shaping, World, eventually, fresh_host},
    time, times,
};

const FETCH: &str = "fetch --ids 3,7 --scheme lp";

pub(crate) fn run() {
    let world = World::with_files(&[32 * MIB; 8]);
    world.tool("certs").succeeds();
    let replicas = world.replicas(2);
    whole_fetch(&world, &replicas, false);
    let with_tls = |n| {
        world.replica(&format!(
            "--store store --tls-cert certs/server-{n}.pem --tls-key certs/server-{n}.key"
        ))
    };
    whole_fetch(&world, &[1, 2].map(with_tls), true);
    many_clients(&world, &replicas);
    long_link(&world, &replicas);
    pack(&world);
    memory();
}

/// The time from start to exit, with nothing polling beside it.
fn run_time(command: &mut Command) -> f64 {
    time(|| assert!(command.stdout(Stdio::null()).status().unwrap().success()))
}

fn fetch(world: &World, servers: &[impl AsRef<str>], flags: &str, out: &str) -> f64 {
    let seconds = run_time(&mut world.client(servers, &format!("{FETCH} {flags} --out {out}")));
    fs::remove_dir_all(world.path(out)).unwrap();
    seconds
}

fn whole_fetch(world: &World, replicas: &[Replica], tls: bool) {
    let flags = if tls { "--ca certs/ca.pem --tls-name localhost" } else { "" };
    let report = world
        .client(replicas, &format!("{FETCH} {flags} --out checked --force --json"))
        .succeeds()
        .json();
    world.assert_fetched("in", "checked", [3, 7]);

    let bare = |line: &str| {
        let mut command = world.command(env::current_exe().unwrap(), line);
        command.envs(tls.then_some(("TLS", "1")));
        command
    };
    let addresses = [(); 2].map(|()| format!("{}:50051", fresh_host()));
    let each = report["download_bytes"].as_u64().unwrap() / 2;
    let _servers =
        addresses.each_ref().map(|address| bare(&format!("bare-server {address} {each}")).start());
    eventually("the baseline listens", || {
        addresses.iter().all(|address| TcpStream::connect(address).is_ok())
    });

    let [mut dropping, mut keeping] =
        [(); 2].map(|()| bare(&format!("bare-client {}", addresses.join(" "))));
    keeping.env("KEEP", (32 * MIB).to_string());
    let [ours, dropped, kept] = medians(|| {
        [fetch(world, replicas, flags, "out"), run_time(&mut dropping), run_time(&mut keeping)]
    });
    let case =
        format!("Fetch 2 of 8 × 32 MiB to disk, `lp`, N=2{}", if tls { ", TLS" } else { "" });
    times(&case, [ours, dropped], "bare tonic", AtMost(1.5));
    times("The same", [ours, kept], "bare tonic that hashes and writes 64 MiB", Target::None);
}

fn many_clients(world: &World, replicas: &[Replica]) {
    let [one, first, last] = medians(|| {
        let one = fetch(world, replicas, "", "out");
        let all: Vec<f64> = thread::scope(|scope| {
            let clients: Vec<_> = (0..16)
                .map(|i| scope.spawn(move || fetch(world, replicas, "", &format!("out-{i}"))))
                .collect();
            clients.into_iter().map(|client| client.join().unwrap()).collect()
        });
        [one, all.iter().copied().fold(f64::MAX, f64::min), all.iter().copied().fold(0.0, f64::max)]
    });
    let speed = |fetches: f64, seconds: f64| {
        format!("{:.0} MB/s", fetches * (64 * MIB) as f64 / seconds / 1e6)
    };
    let alone = format!("one client, {}", speed(1.0, one));
    row(
        "16 such clients at once, in total",
        speed(16.0, last),
        alone,
        16.0 * one / last,
        AtLeast(0.9),
    );
    times("The last of the 16 to finish", [last, first], "the first", Target::None);
}

fn long_link(world: &World, replicas: &[Replica]) {
    const ROUND_TRIP: Duration = Duration::from_millis(100);
    const BYTES_PER_SECOND: f64 = 200e6 / 8.0;
    let link = Shaping {
        delay: ROUND_TRIP / 2,
        bytes_per_second: Some(BYTES_PER_SECOND),
        hold_after: None,
    };
    let relays: Vec<_> = replicas.iter().map(|replica| Relay::shaped(replica, link)).collect();
    fetch(world, &relays, "", "out");

    let state = relays[0].state();
    // Settings, info and response headers together are far below this.
    let &(flowing, before) = state.deliveries.iter().find(|(_, total)| *total > 4 * KIB).unwrap();
    let &(ended, total) = state.deliveries.last().unwrap();
    let speed = (total - before) as f64 / (ended - flowing).as_secs_f64();
    let case = "Streaming over 100 ms and 200 Mbit/s to each server";
    row(
        case,
        format!("{:.0} Mbit/s", speed * 8e-6),
        "the link",
        speed / BYTES_PER_SECOND,
        AtLeast(0.85),
    );
    let wait = flowing - state.accepted[0];
    let trips = wait.div_duration_f64(ROUND_TRIP).floor();
    row(
        "Whole round trips from connecting to answers",
        millis(wait.as_secs_f64()),
        "100 ms each",
        trips,
        AtMost(2.0),
    );
}

fn pack(world: &World) {
    let copy_and_hash = || {
        let (mut copy, mut buffer) = (world.create("copy"), vec![0; 256 << 10]);
        for path in world.files_in("in") {
            let (mut file, mut hasher) = (File::open(path).unwrap(), blake3::Hasher::new());
            while let len @ 1.. = file.read(&mut buffer).unwrap() {
                hasher.update(&buffer[..len]);
                copy.write_all(&buffer[..len]).unwrap();
            }
            std::hint::black_box(hasher.finalize());
        }
        copy.sync_all().unwrap();
    };
    let both = medians(|| {
        let both = [run_time(&mut world.tool("pack in --out packed")), time(copy_and_hash)];
        ["packed", "copy"].iter().for_each(|name| fs::remove_file(world.path(name)).unwrap());
        both
    });
    times("`pack` of 8 × 32 MiB", both, "copy, hash and sync", AtMost(1.5));
}

fn memory() {
    let world = World::with_files(&[GIB; 3]);
    let (replicas, mut server) = (world.replicas(2), 0);
    let watch = || {
        server = replicas.iter().map(|replica| replica.process.own_memory()).fold(server, u64::max)
    };
    let client = world
        .client(&replicas, "fetch --ids 1,3 --scheme lp --out out")
        .start()
        .wait_with(watch)
        .memory;
    world.assert_fetched("in", "out", [1, 3]);
    for (whose, bytes) in [("the client's", client), ("a server's own", server)] {
        let case = format!("Fetch 2 of 3 × 1 GiB: {whose} peak memory");
        row(&case, mebibytes(bytes), "128 MiB", bytes as f64 / (128 * MIB) as f64, AtMost(1.0));
    }
}
