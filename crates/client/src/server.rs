use std::fmt;

use abpir_tls::client_config;
use hyper::Uri;
use tokio_rustls::{TlsConnector, rustls::pki_types::ServerName};

use crate::{
    address::{names_loopback, parse},
    error::Cause,
    proxy::Proxy,
};

/// The address of one server, and how to trust it.
///
/// An address is `host:port` or a URL. `https://` means TLS and `http://` plaintext. With neither,
/// TLS is used unless the host is on loopback and no TLS setting is given.
#[derive(Clone)]
#[must_use]
pub struct Server {
    address: String,
    ca: Option<Vec<u8>>,
    /// A certificate and its key.
    identity: Option<(Vec<u8>, Vec<u8>)>,
    tls_name: Option<String>,
    insecure_plaintext: bool,
    proxy: Option<String>,
}

/// A server whose settings are sound.
pub(crate) struct Target {
    pub(crate) address: String,
    pub(crate) host: String,
    pub(crate) port: u16,
    /// The scheme and the authority of its requests.
    pub(crate) origin: Uri,
    pub(crate) tls: Option<Tls>,
    pub(crate) proxy: Option<Proxy>,
    /// Plaintext that nobody asked for, so the connection must really end on this machine.
    pub(crate) needs_loopback: bool,
}

pub(crate) struct Tls {
    pub(crate) connector: TlsConnector,
    /// What its certificate must be valid for.
    pub(crate) name: ServerName<'static>,
}

impl Server {
    /// The server at `address`, trusted through the system's root certificates.
    pub fn new(address: impl Into<String>) -> Self {
        let address = address.into().trim().to_owned();
        let (ca, identity, tls_name, proxy) = Default::default();
        Self { address, ca, identity, tls_name, insecure_plaintext: false, proxy }
    }

    /// Trusts the PEM certificates in `pem` instead of the system's.
    pub fn ca(self, pem: impl Into<Vec<u8>>) -> Self {
        Self { ca: Some(pem.into()), ..self }
    }

    /// Shows the server this PEM certificate, proved with this PEM key.
    pub fn identity(self, certificate: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        Self { identity: Some((certificate.as_ref().into(), key.as_ref().into())), ..self }
    }

    /// Expects this name in the server's certificate instead of the host's.
    pub fn tls_name(self, name: impl Into<String>) -> Self {
        Self { tls_name: Some(name.into()), ..self }
    }

    /// Allows plaintext off loopback. Whoever reads the links to all servers then learns what is
    /// fetched.
    pub fn insecure_plaintext(self, insecure_plaintext: bool) -> Self {
        Self { insecure_plaintext, ..self }
    }

    /// Reaches this server through its own proxy, whatever the client has. See
    /// [`ClientBuilder::proxy`](crate::ClientBuilder::proxy).
    pub fn proxy(self, url: impl Into<String>) -> Self {
        Self { proxy: Some(url.into()), ..self }
    }

    /// `client_proxy` is the setting for servers that have none of their own.
    pub(crate) fn target(&self, client_proxy: Option<&str>) -> Result<Target, Cause> {
        let address = self.address.clone();
        let (scheme, host, port) =
            parse(&address).ok_or_else(|| Cause::Address(address.clone()))?;
        let bare_host = host.trim_matches(['[', ']']).to_owned();
        let uses_tls = self.uses_tls(scheme, names_loopback(&host))?;

        let proxy = Proxy::choose(self.proxy.as_deref().or(client_proxy), &host, uses_tls)?;
        match &proxy {
            Some(proxy) if !uses_tls => {
                return Err(Cause::PlaintextThroughProxy { address, proxy: proxy.to_string() });
            }
            // To resolve it would show the name to the network, as RFC 7686 warns.
            None if host.trim_end_matches('.').ends_with(".onion") => {
                return Err(Cause::Onion(address));
            }
            _ => {}
        }

        let origin = format!("{}://{host}:{port}", if uses_tls { "https" } else { "http" });
        Ok(Target {
            origin: origin.parse().map_err(|_| Cause::Address(address.clone()))?,
            tls: uses_tls.then(|| self.tls(&bare_host)).transpose()?,
            needs_loopback: !uses_tls && !self.insecure_plaintext,
            host: bare_host,
            address,
            port,
            proxy,
        })
    }

    /// `scheme` tells whether the address starts with `https://` or `http://`, if with either.
    fn uses_tls(&self, scheme: Option<bool>, loopback: bool) -> Result<bool, Cause> {
        let has_tls_settings =
            self.ca.is_some() || self.identity.is_some() || self.tls_name.is_some();
        let plaintext_allowed = loopback || self.insecure_plaintext;
        match scheme {
            Some(false) if has_tls_settings => Err(Cause::TlsOverHttp(self.address.clone())),
            Some(false) if !plaintext_allowed => Err(Cause::Plaintext(self.address.clone())),
            Some(tls) => Ok(tls),
            None => Ok(has_tls_settings || !plaintext_allowed),
        }
    }

    pub(crate) fn tls(&self, host: &str) -> Result<Tls, Cause> {
        let name = self.tls_name.as_deref().unwrap_or(host).to_owned();
        let name = ServerName::try_from(name.clone()).map_err(|_| Cause::TlsName(name))?;
        let identity = self.identity.as_ref().map(|(certificate, key)| (&**certificate, &**key));
        let config = client_config(self.ca.as_deref(), identity)
            .map_err(|cause| Cause::Tls { address: self.address.clone(), cause })?;
        Ok(Tls { connector: config.into(), name })
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ca() -> String {
        rcgen::generate_simple_self_signed([]).unwrap().cert.pem()
    }

    fn url(server: Server) -> String {
        let refusal = |cause| crate::Error::from(cause).to_string();
        server.target(Some("none")).map_or_else(refusal, |target| target.origin.to_string())
    }

    #[test]
    fn plaintext_needs_loopback_or_consent() {
        assert_eq!(url(Server::new(" LocalHost:1 ")), "http://localhost:1/");
        assert_eq!(url(Server::new("[::1]:1")), "http://[::1]:1/");
        assert_eq!(url(Server::new("127.0.0.2:1").ca(ca())), "https://127.0.0.2:1/");
        assert_eq!(
            url(Server::new("https://a.example").ca(ca()).insecure_plaintext(true)),
            "https://a.example:443/"
        );
        assert_eq!(url(Server::new("a.example:1").insecure_plaintext(true)), "http://a.example:1/");
        assert!(!url(Server::new("a.example:1")).starts_with("http://"));
        assert!(url(Server::new("http://a.example:1")).contains("`insecure_plaintext`"));
        assert!(url(Server::new("http://localhost:1").ca(ca())).contains("https://"));
    }

    #[test]
    fn anything_else_is_no_address() {
        for address in [
            "",
            "host",
            "a:b",
            "a:70000",
            "ftp://a:1",
            "http://a:1/b",
            "u@a:1",
            "https://a:x",
            ":1",
        ] {
            let target = Server::new(address).target(None);
            assert!(matches!(target, Err(Cause::Address(_))), "{address}");
        }
    }

    #[test]
    fn rule_11_an_onion_name_is_never_resolved_here() {
        assert!(url(Server::new("a.onion:443").ca(ca())).contains("through Tor"));
        let through_tor = Server::new("a.onion:443").ca(ca()).proxy("socks5://127.0.0.1:9050");
        assert_eq!(url(through_tor), "https://a.onion:443/");
    }
}
