//! Handshakes in memory.

use std::{io, sync::Arc};

use abpir_tls::{Mistake, ServerTls, client_config};
use rustls::{
    AlertDescription, ClientConfig, ClientConnection, Connection, HandshakeKind, ServerConfig,
    ServerConnection, client::Resumption, server::ServerSessionMemoryCache,
};

/// The kind of the second handshake between these two.
fn second_handshake(client: ClientConfig, server: ServerConfig) -> Option<HandshakeKind> {
    let (client, server) = (Arc::new(client), Arc::new(server));
    let [_, second] = [(); 2].map(|()| {
        let name = "localhost".try_into().unwrap();
        let mut from = Connection::from(ClientConnection::new(client.clone(), name).unwrap());
        let mut to = Connection::from(ServerConnection::new(server.clone()).unwrap());
        while from.wants_write() {
            let mut flight = Vec::new();
            from.write_tls(&mut flight).unwrap();
            let mut unread = &flight[..];
            while !unread.is_empty() {
                to.read_tls(&mut unread).unwrap();
                to.process_new_packets().unwrap();
            }
            (from, to) = (to, from);
        }
        from.handshake_kind()
    });
    second
}

#[test]
fn neither_end_resumes_a_session_with_a_peer_that_would() {
    let own = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    let (certificate, key) = (own.cert.pem(), own.signing_key.serialize_pem());
    let client = (*client_config(Some(certificate.as_bytes()), None).unwrap()).clone();
    let server = ServerTls::new(certificate.as_bytes(), key.as_bytes(), None).unwrap().config;
    let server = Arc::unwrap_or_clone(server);

    let (mut willing_client, mut willing_server) = (client.clone(), server.clone());
    willing_client.resumption = Resumption::in_memory_sessions(256);
    willing_server.session_storage = ServerSessionMemoryCache::new(256);
    willing_server.send_tls13_tickets = 2;

    let full = Some(HandshakeKind::Full);
    assert_eq!(second_handshake(client, willing_server.clone()), full);
    assert_eq!(second_handshake(willing_client.clone(), server), full);
    assert_eq!(second_handshake(willing_client, willing_server), Some(HandshakeKind::Resumed));
}

#[test]
fn an_alert_that_is_not_about_versions_keeps_its_name() {
    let of = |alert| Mistake::of(&io::Error::other(rustls::Error::AlertReceived(alert)));
    assert_eq!(of(AlertDescription::ProtocolVersion), Some(Mistake::Incompatible));
    assert_eq!(of(AlertDescription::UnrecognisedName), Some(Mistake::Rejected("UnrecognisedName")));
}
