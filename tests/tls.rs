//! TLS, and what each end says of the usual mistakes.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    time::{Duration, SystemTime},
};

use crate::support::*;

pub(crate) fn with_tls(world: &World, flags: &str) -> [Replica; 2] {
    world.tool("certs").succeeds();
    [1, 2].map(|n| {
        let line = format!(
            "--store store --tls-cert certs/server-{n}.pem --tls-key certs/server-{n}.key {flags}"
        );
        Replica::start(world.server(&line), "127.0.0.1:0")
    })
}

#[test]
fn tls_needs_the_right_authority_and_name() {
    let world = World::with_files(&[100; 3]);
    let replicas = with_tls(&world, "");
    assert_eq!(
        fs::metadata(world.path("certs/server-1.key")).unwrap().permissions().mode() & 0o777,
        0o600
    );
    world.tool("certs").fails(2, "exists");
    world.tool("certs --out other").succeeds();

    world.client(&replicas, "fetch --ids 1 --ca other/ca.pem").fails(3, "certificate");
    world
        .client(&replicas, "fetch --ids 1 --ca certs/ca.pem --tls-name elsewhere.example")
        .fails(3, "not valid for the name");
    world.client(&replicas, "fetch --ids 1").fails(3, "TLS");
    world.client(&replicas, "fetch --ids 1 --ca store").fails(2, "no PEM certificate");
    assert_eq!(replicas[0].queries(), 0);

    world.client(&replicas, "fetch --ids 1 --ca certs/ca.pem --out out").succeeds();
    let urls = replicas.each_ref().map(|replica| format!("https://{}", replica.address));
    world.client(&urls, "fetch --ids 2 --out out").env("SSL_CERT_FILE", "certs/ca.pem").succeeds();
    world.assert_fetched("in", "out", [1, 2]);
}

#[test]
fn a_server_can_demand_a_client_certificate() {
    let world = World::with_files(&[100]);
    let replicas = with_tls(&world, "--tls-client-ca certs/ca.pem");
    world.client(&replicas, "list --ca certs/ca.pem").fails(3, "TLS");
    world.client(&replicas, "list --ca certs/ca.pem --cert certs/client.pem").fails(2, "--key");
    world
        .client(&replicas, "list --ca certs/ca.pem --cert certs/client.pem --key certs/client.key")
        .succeeds();
    world
        .server("--store store --listen 127.0.0.1:0 --tls-cert store --tls-key store")
        .fails(2, "PEM");
}

/// Waits until the server has counted a failed handshake under `reason`, and logged `words`.
#[track_caller]
fn is_told(replica: &Replica, reason: &str, words: &str) {
    let metric = format!("tls_failures_total{{reason=\"{reason}\"}}");
    eventually(reason, || replica.metric(&metric) > 0 && replica.process.log().contains(words));
}

/// Writes `own.pem` and `own.key`, which hold for loopback until `seconds` after 1970.
fn write_certificate(world: &World, seconds: u64) {
    let key = rcgen::KeyPair::generate().unwrap();
    let mut params = rcgen::CertificateParams::new(["127.0.0.1".into()]).unwrap();
    params.not_after = (SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).into();
    world.write("own.pem", params.self_signed(&key).unwrap().pem());
    world.write("own.key", key.serialize_pem());
}

fn with_own_certificate(world: &World) -> Replica {
    Replica::start(
        world.server("--store store --tls-cert own.pem --tls-key own.key"),
        "127.0.0.1:0",
    )
}

const EXPIRY: &str = "certificate_expiry_timestamp_seconds";
const IN_2001: u64 = 1_000_000_000;
const IN_2286: u64 = 10_000_000_000;

#[test]
fn each_end_names_each_usual_mistake() {
    let world = World::with_files(&[100]);
    let [replica, _] = with_tls(&world, "--tls-client-ca certs/ca.pem");
    world.tool("certs --out other").succeeds();
    let identity = |name| format!("--ca certs/ca.pem --cert {name}.pem --key {name}.key");
    for (flags, to_client, reason, to_operator) in [
        (
            "".into(),
            "expects TLS, and got plaintext; write https://",
            "plaintext_client",
            "spoke plaintext",
        ),
        (
            "--ca certs/ca.pem".into(),
            "demands a client certificate",
            "no_client_certificate",
            "showed no",
        ),
        (
            "--ca other/ca.pem".into(),
            "its authority with --ca",
            "server_issuer",
            "server's certificate is not from",
        ),
        (
            identity("other/client"),
            "client certificate, which is not from",
            "client_issuer",
            "client's certificate is not from",
        ),
        (
            identity("certs/server-2"),
            "extendedKeyUsage",
            "client_certificate",
            "not meant for this use",
        ),
        (
            "--ca certs/ca.pem --tls-name a.example".into(),
            "--tls-name",
            "server_certificate",
            "another name",
        ),
    ] {
        for _ in 0..5 {
            world.client(&[&replica], &format!("health {flags}")).fails(3, to_client);
        }
        is_told(&replica, reason, to_operator);
        assert_eq!(replica.process.log().matches(to_operator).count(), 1);
    }

    let plain = world.replica("--store store");
    world.client(&[&plain], "health --ca certs/ca.pem").fails(3, "does not speak TLS");
    is_told(&plain, "tls_client", "a client spoke TLS");
}

#[test]
fn an_expired_certificate_is_said_first_and_fails_the_health_check_until_it_is_renewed() {
    let world = World::with_files(&[100]);
    write_certificate(&world, IN_2001);
    let replica = with_own_certificate(&world);
    assert!(replica.process.log().lines().next().unwrap().contains("has expired"));
    assert_eq!([replica.metric(EXPIRY), replica.metric("serving")], [IN_2001, 0]);
    assert!(replica.http("/healthz").starts_with("HTTP/1.1 503"));
    world.client(&[&replica], "health --ca own.pem").fails(3, "its operator must renew it");

    write_certificate(&world, IN_2286);
    replica.reload("serving the reloaded store");
    assert_eq!([replica.metric(EXPIRY), replica.metric("serving")], [IN_2286, 1]);
    world.client(&[&replica], "health --ca own.pem").succeeds();
}

#[test]
fn a_renewal_that_would_break_the_server_leaves_the_old_certificate() {
    let world = World::with_files(&[100]);
    write_certificate(&world, IN_2286);
    let replica = with_own_certificate(&world);
    let old = fs::read(world.path("own.pem")).unwrap();
    world.write("old.pem", &old);

    write_certificate(&world, IN_2001);
    replica.reload("the new certificate has expired");
    world.write("own.pem", &old);
    replica.reload("the key does not belong to the certificate");
    let nameless = rcgen::generate_simple_self_signed([]).unwrap();
    world.write("own.pem", nameless.cert.pem());
    world.write("own.key", nameless.signing_key.serialize_pem());
    replica.reload("the new certificate names no host");
    assert_eq!(replica.metric("reload_failures_total{what=\"certificate\"}"), 3);
    world.client(&[&replica], "health --ca old.pem").succeeds();

    // The store is not even opened.
    world.write("own.pem", &old);
    world.server("--store none --tls-cert own.pem --tls-key own.key").fails(2, "does not belong");
}

#[test]
fn both_ends_choose_a_hybrid_key_exchange() {
    let world = World::with_files(&[100]);
    let replicas = with_tls(&world, "");
    let info = world.client(&replicas, "info --ca certs/ca.pem --json").succeeds().json();
    assert_eq!(info[0]["key_exchange"], "X25519MLKEM768");
}
