//! TLS for both ends of abpir, and plain words for its usual mistakes.
//!
//! - Whoever reads the links to all servers learns what was fetched, also years later. So both ends
//!   prefer X25519MLKEM768, a key exchange that is meant to withstand a quantum computer.
//! - No session is resumed, since a ticket would tell a server which connections are one client's.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod files;
mod mistake;

use std::{sync::Arc, time::SystemTime};

use rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    client::Resumption,
    crypto::{CryptoProvider, aws_lc_rs},
    server::{NoServerSessionStorage, WebPkiClientVerifier},
    sign::SingleCertAndKey,
};

use crate::files::{Identity, authorities};
pub use crate::{
    files::BadFile,
    mistake::{Flaw, Mistake},
};

/// The name of HTTP/2 in a handshake.
pub const HTTP2: &[u8] = b"h2";

/// What a server needs to accept TLS.
#[derive(Clone, Debug)]
pub struct ServerTls {
    /// For its handshakes.
    pub config: Arc<ServerConfig>,
    /// When its certificate starts to be valid.
    pub valid_from: SystemTime,
    /// When it expires.
    pub valid_until: SystemTime,
    /// Whether it admits only clients with a certificate.
    pub checks_clients: bool,
    is_authority: bool,
    has_names: bool,
}

impl ServerTls {
    /// Takes the contents of PEM files. With a `client_ca`, each client must show a certificate
    /// from that authority.
    pub fn new(certificate: &[u8], key: &[u8], client_ca: Option<&[u8]>) -> Result<Self, BadFile> {
        let Identity { key, valid_from, valid_until, is_authority, has_names } =
            Identity::parse(certificate, key, &provider())?;
        let verifier = match client_ca.map(authorities).transpose()? {
            Some(roots) => WebPkiClientVerifier::builder_with_provider(roots.into(), provider())
                .build()
                .map_err(|_| BadFile::NoAuthority)?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(BadFile::Unusable)?
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(key)));
        config.alpn_protocols = vec![HTTP2.into()];
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        let checks_clients = client_ca.is_some();
        Ok(Self {
            config: config.into(),
            valid_from,
            valid_until,
            checks_clients,
            is_authority,
            has_names,
        })
    }

    /// Whether the present lies within the certificate's dates.
    pub fn is_in_date(&self) -> bool {
        (self.valid_from..=self.valid_until).contains(&SystemTime::now())
    }

    /// What every abpir client will hold against the certificate, whichever authority it trusts.
    pub fn flaw(&self) -> Option<Flaw> {
        if !self.is_in_date() {
            Some(Flaw::OutOfDate)
        } else if self.is_authority {
            Some(Flaw::Authority)
        } else {
            (!self.has_names).then_some(Flaw::Nameless)
        }
    }
}

/// What a client needs, from the contents of PEM files: the authorities to trust in place of the
/// system's, and its own certificate and key.
pub fn client_config(
    ca: Option<&[u8]>,
    identity: Option<(&[u8], &[u8])>,
) -> Result<Arc<ClientConfig>, BadFile> {
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(BadFile::Unusable)?
        .with_root_certificates(ca.map_or_else(system_authorities, authorities)?);
    let mut config = match identity {
        Some((certificate, key)) => {
            let identity = Identity::parse(certificate, key, &provider())?;
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity.key)))
        }
        None => builder.with_no_client_auth(),
    };
    config.alpn_protocols = vec![HTTP2.into()];
    config.resumption = Resumption::disabled();
    Ok(config.into())
}

/// It is named at each use, so that an application's own default is neither needed nor changed.
fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}

fn system_authorities() -> Result<RootCertStore, BadFile> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() { Err(BadFile::NoSystemAuthority) } else { Ok(roots) }
}
