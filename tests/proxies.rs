//! What a SOCKS proxy is told, and that none is bypassed. tests/deploy/proxies.sh has the real proxies.

use std::{
    collections::BTreeSet,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::fs::symlink,
};

use abpir_client::{Client, Reason, Server};

use crate::{mock::RUNTIME, support::*};

/// Plays a proxy up to the request, and gives the user, the password and the name to connect to.
fn hear_request(stream: &mut TcpStream) -> [String; 3] {
    fn counted(stream: &mut TcpStream, skipped: usize) -> String {
        let mut head = vec![0; skipped + 1];
        stream.read_exact(&mut head).unwrap();
        let mut text = vec![0; head[skipped].into()];
        stream.read_exact(&mut text).unwrap();
        String::from_utf8(text).unwrap()
    }
    assert!(counted(stream, 1).contains('\u{2}'), "it must offer a login");
    stream.write_all(&[5, 2]).unwrap();
    let (user, password) = (counted(stream, 1), counted(stream, 0));
    stream.write_all(&[1, 0]).unwrap();
    [user, password, counted(stream, 4)]
}

/// What the proxy hears of a client with two servers, whose names resolve nowhere.
fn requests(login: &str) -> [[String; 3]; 2] {
    let world = World::new();
    world.tool("certs").succeeds();
    let proxy = TcpListener::bind((fresh_host(), 0)).unwrap();
    let mut client = world
        .client(&["one.invalid:443", "two.invalid:443"], "list --ca certs/ca.pem")
        .env("ALL_PROXY", format!("socks5://{login}{}", proxy.local_addr().unwrap()))
        .start();
    let mut streams = [(); 2].map(|()| proxy.accept().unwrap().0);
    let heard = streams.each_mut().map(hear_request);
    drop(streams);
    client.exits(3, "the proxy");
    heard
}

#[test]
fn rule_11_the_proxy_gets_each_name_under_credentials_of_its_own() {
    let heard = [requests(""), requests("")].concat();
    let distinct = |field: usize| BTreeSet::from_iter(heard.iter().map(|request| &*request[field]));
    assert_eq!((distinct(0).len(), distinct(1).len()), (4, 4));
    assert_eq!(distinct(2), ["one.invalid", "two.invalid"].into());
}

#[test]
fn the_users_own_credentials_are_kept() {
    assert!(requests("me:pass%21@").iter().all(|request| request[..2] == ["me", "pass!"]));
    assert!(requests("me@").iter().all(|request| request[0] == "me"));
}

/// Nothing listens there.
const DEAD_PROXY: &str = "socks5://127.0.0.1:1";

/// Two addresses that note who connects, and their entries for the configuration file.
fn bystanders(world: &World) -> ([Relay; 2], String) {
    world.tool("certs").succeeds();
    let relays = [(); 2].map(|()| Relay::to("127.0.0.1:1"));
    let entries =
        relays.each_ref().map(|relay| format!("[[server]]\naddress = '{}'\n", relay.address));
    (relays, entries.concat())
}

fn connections(relays: &[Relay]) -> usize {
    relays.iter().map(|relay| relay.state().accepted.len()).sum()
}

#[test]
fn rule_11_no_call_of_a_client_goes_round_a_proxy_that_fails() {
    let world = World::new();
    let (relays, _) = bystanders(&world);
    let ca = std::fs::read(world.path("certs/ca.pem")).unwrap();
    let servers = relays.iter().map(|relay| Server::new(&relay.address).ca(ca.clone()));
    let client = servers.fold(Client::builder(), |b, s| b.server(s)).proxy(DEAD_PROXY);
    let client = client.build().unwrap();

    let mut errors = vec![RUNTIME.block_on(client.get(["a"])).unwrap_err()];
    errors.extend(RUNTIME.block_on(client.info()).into_iter().map(Result::unwrap_err));
    errors.extend(RUNTIME.block_on(client.check_health()).into_iter().map(Result::unwrap_err));
    assert_eq!(Vec::from_iter(errors.iter().map(|error| error.reason())), [Reason::Proxy; 5]);
    assert_eq!(connections(&relays), 0);
}

#[test]
fn rule_11_a_proxy_at_the_end_of_the_file_does_not_leave_the_other_servers_direct() {
    let world = World::new();
    let (relays, entries) = bystanders(&world);
    let list = || world.client(&relays, "list --config client.toml --ca certs/ca.pem");
    world.write("client.toml", format!("{entries}proxy = '{DEAD_PROXY}'"));
    list().fails(2, "Above the first [[server]]");
    assert_eq!(connections(&relays), 0);

    world.write("client.toml", format!("proxy = 'none'\n{entries}proxy = '{DEAD_PROXY}'"));
    list().fails(3, "the proxy");
    assert_eq!(connections(&relays[1..]), 0);
}

#[test]
fn rule_11_a_configuration_file_out_of_reach_is_not_taken_for_absent() {
    for link in ["home/.config", "home/.config/abpir", "home/.config/abpir/client.toml"] {
        let world = World::new();
        std::fs::create_dir_all(world.path(link).parent().unwrap()).unwrap();
        symlink(world.path("unmounted"), world.path(link)).unwrap();
        world.client(&["127.0.0.1:1", "127.0.0.1:2"], "list").fails(2, "client.toml");
    }
}

#[test]
fn an_error_in_the_file_does_not_show_a_password() {
    let world = World::new();
    let url = "socks5://me:secret@127.0.0.1:1";
    for line in ["proxy = URL", "proxy = 'URL", "Proxy = 'URL'", "cover = 'URL'"] {
        world.write("client.toml", format!("\n{}\n", line.replace("URL", url)));
        let mut list = world.client(&["127.0.0.1:1", "127.0.0.1:2"], "list --config client.toml");
        assert!(!list.fails(2, "line 2").stderr.contains("secret"), "{line}");
    }
}
