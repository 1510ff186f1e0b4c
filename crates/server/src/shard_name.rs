//! The names by which a front finds its shards.

use std::{
    fmt, io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use tokio_rustls::rustls::{ClientConfig, pki_types::ServerName};

use crate::error::Error;

/// The most servers that are taken from one name.
const MOST_ADDRESSES: usize = 4096;

/// How a front and its shards know each other.
#[derive(Clone, Debug)]
pub struct ShardTls {
    /// The authority of the shards, and the front's own certificate.
    pub config: Arc<ClientConfig>,
    /// The name in the shards' certificates, unless that is each one's host.
    pub name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name {
    host: String,
    port: u16,
    /// What the certificates behind it must be valid for.
    pub(crate) tls_name: ServerName<'static>,
}

impl Name {
    pub(crate) fn parse_all(texts: &[String], tls: Option<&ShardTls>) -> Result<Vec<Self>, Error> {
        let mut names = Vec::new();
        for text in texts {
            let refuse = |why| Error::ShardName { name: text.clone(), why };
            let name = Self::parse(text.trim(), tls).map_err(refuse)?;
            if names.contains(&name) {
                return Err(refuse("is there twice; list each shard once"));
            }
            names.push(name);
        }
        Ok(names)
    }

    fn parse(text: &str, tls: Option<&ShardTls>) -> Result<Self, &'static str> {
        const FORM: &str = "is not an address; write host:port";
        let (host, port) = text.rsplit_once(':').ok_or(FORM)?;
        let (host, port) =
            (host.trim_matches(['[', ']']).to_ascii_lowercase(), port.parse().map_err(|_| FORM)?);
        let own_name = ServerName::try_from(host.clone()).map_err(|_| FORM)?;

        let is_loopback = host == "localhost" || host.parse().is_ok_and(is_loopback);
        if tls.is_none() && !is_loopback {
            return Err(
                "is off loopback, which takes mutual TLS; give --shard-ca, --shard-cert and --shard-key",
            );
        }
        let shared_name =
            tls.and_then(|tls| tls.name.clone()).map(ServerName::try_from).transpose();
        let shared_name = shared_name
            .map_err(|_| "cannot have that --shard-tls-name; give a host name in ASCII")?;
        Ok(Self { host, port, tls_name: shared_name.unwrap_or(own_name) })
    }

    pub(crate) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let found = tokio::net::lookup_host((self.host.as_str(), self.port)).await?;
        let mut addresses = Vec::from_iter(found.take(MOST_ADDRESSES));
        addresses.sort_unstable();
        addresses.dedup();
        Ok(addresses)
    }
}

pub(crate) fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}
