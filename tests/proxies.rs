//! What a SOCKS proxy is told. tests/deploy/proxies.sh has the real proxies.

use std::{
    collections::BTreeSet,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
};

use crate::support::*;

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
}
