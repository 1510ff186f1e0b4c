//! Hosts and ports as users write them.

use std::net::IpAddr;

use hyper::{Uri, http::uri::Authority};

/// `host` is in lower case, and in brackets if it is IPv6.
pub(crate) fn names_loopback(host: &str) -> bool {
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(is_loopback)
}

pub(crate) fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// Whether the scheme, if there is one, means TLS; the host in lower case; the port.
pub(crate) fn parse(address: &str) -> Option<(Option<bool>, String, u16)> {
    let uri: Uri = address.parse().ok()?;
    let (tls, default_port) = match uri.scheme_str() {
        Some("https") => (Some(true), Some(443)),
        Some("http") => (Some(false), Some(80)),
        Some(_) => return None,
        None => (None, None),
    };
    let authority = uri.authority()?;
    let port = port_of(authority, default_port)?;
    let plain = matches!(uri.path(), "" | "/") && uri.query().is_none();
    plain.then(|| (tls, authority.host().to_ascii_lowercase(), port))
}

/// The port, if `authority` is a host and perhaps a port, and nothing else.
pub(crate) fn port_of(authority: &Authority, default: Option<u16>) -> Option<u16> {
    let host = Some(authority.host()).filter(|host| !host.is_empty())?;
    match authority.as_str().strip_prefix(host)? {
        "" => default,
        rest => rest.strip_prefix(':')?.parse().ok(),
    }
}
