use std::{fmt, net::IpAddr};

use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Uri};

use crate::error::{Cause, chain};

/// The address of one server, and how to trust it.
///
/// An address is `host:port` or a URL. `https://` means TLS and `http://` plaintext. With neither,
/// TLS is used unless the host is on loopback and no TLS setting is given.
#[derive(Clone)]
#[must_use]
pub struct Server {
    address: String,
    ca: Option<Vec<u8>>,
    identity: Option<Identity>,
    tls_name: Option<String>,
    insecure_plaintext: bool,
}

/// A server whose settings are sound.
pub(crate) struct Target {
    pub(crate) address: String,
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) endpoint: Endpoint,
    /// Plaintext that nobody asked for, so the connection must really end on this machine.
    pub(crate) needs_loopback: bool,
}

impl Server {
    /// The server at `address`, trusted through the system's root certificates.
    pub fn new(address: impl Into<String>) -> Self {
        let address = address.into().trim().to_owned();
        Self { address, ca: None, identity: None, tls_name: None, insecure_plaintext: false }
    }

    /// Trusts the PEM certificates in `pem` instead of the system's.
    pub fn ca(self, pem: impl Into<Vec<u8>>) -> Self {
        Self { ca: Some(pem.into()), ..self }
    }

    /// Shows the server this PEM certificate, proved with this PEM key.
    pub fn identity(self, certificate: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Self {
        Self { identity: Some(Identity::from_pem(certificate, key)), ..self }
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

    pub(crate) fn target(&self) -> Result<Target, Cause> {
        let address = self.address.clone();
        let (scheme, host, port) =
            parse(&address).ok_or_else(|| Cause::Address(address.clone()))?;
        let bare_host = host.trim_matches(['[', ']']).to_owned();
        let loopback = host == "localhost" || bare_host.parse().is_ok_and(is_loopback);
        let has_tls_settings =
            self.ca.is_some() || self.identity.is_some() || self.tls_name.is_some();
        let plaintext_allowed = loopback || self.insecure_plaintext;
        let tls = match scheme {
            Some(false) if has_tls_settings => return Err(Cause::TlsOverHttp(address)),
            Some(false) if !plaintext_allowed => return Err(Cause::Plaintext(address)),
            Some(tls) => tls,
            None => has_tls_settings || !plaintext_allowed,
        };

        let url = format!("{}://{host}:{port}", if tls { "https" } else { "http" });
        let mut endpoint =
            Endpoint::from_shared(url).map_err(|_| Cause::Address(address.clone()))?;
        if tls {
            let name = self.tls_name.clone().unwrap_or_else(|| bare_host.clone());
            let mut settings = ClientTlsConfig::new().domain_name(name);
            settings = match &self.ca {
                Some(pem) if !String::from_utf8_lossy(pem).contains("BEGIN CERTIFICATE") => {
                    let reason = "the CA file holds no PEM certificate".into();
                    return Err(Cause::Tls { address, reason });
                }
                Some(pem) => settings.ca_certificate(Certificate::from_pem(pem)),
                None => settings.with_native_roots(),
            };
            if let Some(identity) = &self.identity {
                settings = settings.identity(identity.clone());
            }
            endpoint = endpoint
                .tls_config(settings)
                .map_err(|e| Cause::Tls { address: address.clone(), reason: chain(&e) })?;
        }
        Ok(Target {
            address,
            host: bare_host,
            port,
            endpoint,
            needs_loopback: !tls && !self.insecure_plaintext,
        })
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address).finish_non_exhaustive()
    }
}

pub(crate) fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// Whether the scheme, if there is one, means TLS; the host in lower case; the port.
fn parse(address: &str) -> Option<(Option<bool>, String, u16)> {
    let uri: Uri = address.parse().ok()?;
    let (tls, default_port) = match uri.scheme_str() {
        Some("https") => (Some(true), Some(443)),
        Some("http") => (Some(false), Some(80)),
        Some(_) => return None,
        None => (None, None),
    };
    let authority = uri.authority()?;
    let port = match authority.as_str().strip_prefix(authority.host())? {
        "" => default_port?,
        rest => rest.strip_prefix(':')?.parse().ok()?,
    };
    let plain =
        matches!(uri.path(), "" | "/") && uri.query().is_none() && !authority.host().is_empty();
    plain.then(|| (tls, authority.host().to_ascii_lowercase(), port))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CA: &str = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";

    fn url(server: Server) -> String {
        let refusal = |cause| crate::Error::from(cause).to_string();
        server.target().map_or_else(refusal, |target| target.endpoint.uri().to_string())
    }

    #[test]
    fn plaintext_needs_loopback_or_consent() {
        assert_eq!(url(Server::new(" LocalHost:1 ")), "http://localhost:1/");
        assert_eq!(url(Server::new("[::1]:1")), "http://[::1]:1/");
        assert_eq!(url(Server::new("127.0.0.2:1").ca(CA)), "https://127.0.0.2:1/");
        assert_eq!(
            url(Server::new("https://a.example").ca(CA).insecure_plaintext(true)),
            "https://a.example:443/"
        );
        assert_eq!(url(Server::new("a.example:1").insecure_plaintext(true)), "http://a.example:1/");
        assert!(!url(Server::new("a.example:1")).starts_with("http://"));
        assert!(url(Server::new("http://a.example:1")).contains("`insecure_plaintext`"));
        assert!(url(Server::new("http://localhost:1").ca(CA)).contains("https://"));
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
            assert!(matches!(Server::new(address).target(), Err(Cause::Address(_))), "{address}");
        }
    }
}
