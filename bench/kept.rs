//! Lookups from a program, over TLS and a long link.

use std::{fs, thread, time::Duration};

use abpir_client::{Client, ClientBuilder, Server, blocking};

use crate::{
    Target::{self, AtMost},
    medians,
    support::{Relay, Runs, Shaping, World, key_of},
    time, times,
};

const ROUND_TRIP: Duration = Duration::from_millis(50);

pub(crate) fn run() {
    let world = World::new();
    world.write_records("records.csv", 100_000, 100);
    world.tool("pack --records records.csv --key key --out store").succeeds();
    world.tool("certs").succeeds();
    let replicas = [1, 2].map(|n| {
        let tls = format!("--tls-cert certs/server-{n}.pem --tls-key certs/server-{n}.key");
        world.replica(&format!("--store store {tls}"))
    });
    let link = Shaping { delay: ROUND_TRIP / 2, ..Shaping::default() };
    let relays = replicas.each_ref().map(|replica| Relay::shaped(replica, link));

    let ca = fs::read(world.path("certs/ca.pem")).unwrap();
    let server = |relay: &Relay| Server::new(&relay.address).ca(ca.clone()).tls_name("localhost");
    let builder = relays.iter().map(server).fold(Client::builder(), ClientBuilder::server);
    let afresh = builder.build_blocking().unwrap();
    let connected = afresh.connect().unwrap();

    let at_once = || thread::scope(|s| (0..7).for_each(|_| drop(s.spawn(|| look_up(&connected)))));
    let [one, seven, fresh] =
        medians(|| [time(|| look_up(&connected)), time(at_once), time(|| look_up(&afresh))]);
    for (case, seconds, target) in [
        ("One key among 10^5 × 100 B, on open connections", one, AtMost(1.3)),
        ("Seven such lookups at once", seven, Target::None),
        ("One that connects and gets the catalog", fresh, Target::None),
    ] {
        times(case, [seconds, ROUND_TRIP.as_secs_f64()], "a round trip", target);
    }
}

fn look_up(client: &blocking::Client) {
    assert!(client.get([key_of(7)]).unwrap().records()[0].is_some());
}
