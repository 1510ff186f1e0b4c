//! A lookup from Python beside the same from Rust, on loopback, where the difference shows most.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Command, Stdio},
};

use abpir_client::{Client, ClientBuilder, Server};

use crate::{
    Target::AtMost,
    medians,
    support::{Runs, World, key_of},
    time, times,
};

const LOOKUPS: u32 = 50;

/// For each line of keys on stdin, it prints the mean time of looking them up.
const PROGRAM: &str = "
import abpir, sys, timeit
client, lookups = abpir.Client(sys.argv[2:]).connect(), int(sys.argv[1])
for keys in map(str.split, sys.stdin):
    print(timeit.timeit(lambda: client.get(keys), 'gc.enable()', number=lookups) / lookups, flush=True)
";

pub(crate) fn run() {
    let import = Command::new("python3").args(["-c", "from abpir import Client"]).output();
    if !import.is_ok_and(|output| output.status.success()) {
        return println!("| Not measured: `pip install ./crates/python` first | | | | |");
    }
    let world = World::new();
    world.write_records("records.csv", 100_000, 100);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    let replicas = world.replicas(2);
    let addresses = || replicas.iter().map(|replica| &replica.address);
    let builder = addresses().map(Server::new).fold(Client::builder(), ClientBuilder::server);
    let client = builder.build_blocking().unwrap().connect().unwrap();

    let mut python = Command::new("python3");
    python.args(["-c", PROGRAM, &LOOKUPS.to_string()]).args(addresses());
    let mut python = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut ask = python.stdin.take().unwrap();
    let mut replies = BufReader::new(python.stdout.take().unwrap()).lines();

    for (case, count) in [("One key from Python, on loopback", 1), ("100 keys", 100)] {
        let keys = Vec::from_iter((0..count).map(key_of));
        let both = medians(|| {
            writeln!(ask, "{}", keys.join(" ")).unwrap();
            let from_python = replies.next().unwrap().unwrap().parse().unwrap();
            let from_rust = time(|| (0..LOOKUPS).for_each(|_| drop(client.get(&keys).unwrap())));
            [from_python, from_rust / f64::from(LOOKUPS)]
        });
        times(case, both, "from Rust", AtMost(1.2));
    }
    drop(ask);
    assert!(python.wait().unwrap().success());
}
