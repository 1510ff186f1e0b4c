//! The TOML file of servers and their trust settings.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use abpir_client::{Digest, Server, Tolerance};
use abpir_store::Escaped;
use anyhow::Result;
use serde::{Deserialize, Deserializer, de::Error};

use crate::{
    exit::{read, usage},
    options::Choice,
    units::parse_duration,
};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Config {
    #[serde(deserialize_with = "digest")]
    pub(super) digest: Option<Digest>,
    pub(super) publisher: Option<PathBuf>,
    pub(super) cover: Option<usize>,
    pub(super) computational: bool,
    pub(super) single_server: bool,
    proxy: Option<String>,
    collusion: Option<u8>,
    byzantine: Option<u8>,
    stragglers: Option<u8>,
    #[serde(deserialize_with = "duration")]
    pub(super) connect_timeout: Option<Duration>,
    #[serde(deserialize_with = "duration")]
    pub(super) idle_timeout: Option<Duration>,
    server: Vec<Entry>,
}

/// It repeats the fields of [`Trust`], since serde cannot both flatten and refuse unknown keys.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    address: String,
    proxy: Option<String>,
    ca: Option<PathBuf>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
    tls_name: Option<String>,
    #[serde(default)]
    insecure_plaintext: bool,
}

#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "TLS")]
pub(super) struct Trust {
    /// Trust the PEM certificates in this file instead of the system's
    #[arg(long, global = true, value_name = "FILE")]
    ca: Option<PathBuf>,

    /// Show the servers this PEM certificate
    #[arg(long, global = true, value_name = "FILE")]
    cert: Option<PathBuf>,

    /// The PEM key of --cert
    #[arg(long, global = true, value_name = "FILE")]
    key: Option<PathBuf>,

    /// Expect this name in a server's certificate instead of its host's
    #[arg(long, global = true, value_name = "NAME")]
    tls_name: Option<String>,

    /// Allow plaintext off loopback; whoever reads all links learns what is fetched
    #[arg(long, global = true)]
    insecure_plaintext: bool,
}

impl Config {
    /// Paths in the file count from its folder.
    pub(super) fn load(path: &Path) -> Result<Self> {
        let invalid =
            |cause: String| usage(format!("{}: {}", Escaped(path.display()), cause.trim_end()));
        let text =
            String::from_utf8(read(path)?).map_err(|_| invalid("save it as UTF-8".into()))?;
        let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
        let mut config: Self =
            toml::from_str(&text).map_err(|error| invalid(describe(&error, &text)))?;
        let of_servers =
            config.server.iter_mut().flat_map(|e| [&mut e.ca, &mut e.cert, &mut e.key]);
        for file in of_servers.chain([&mut config.publisher]).flatten() {
            *file = path.with_file_name("").join(&*file);
        }
        Ok(config)
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = &str> {
        self.server.iter().map(|entry| entry.address.trim())
    }

    /// A `proxy` at the end of the file looks as if it were for all servers, but TOML gives it to
    /// the last. So once any server has one, none goes direct by default (rule 11).
    pub(super) fn proxy(&self, address: &str) -> Result<Option<&str>> {
        let own = self.entry(address).and_then(|entry| entry.proxy.as_deref());
        let proxy = own.or(self.proxy.as_deref());
        let mut all = self.server.iter().filter_map(|entry| entry.proxy.as_deref());
        if proxy.is_none() && all.any(|url| !url.trim().eq_ignore_ascii_case("none")) {
            return Err(usage(format!(
                "the configuration file gives a proxy to some servers, and none to {}. Above the \
                 first [[server]], set the proxy for the rest, or write proxy = \"none\"",
                Escaped(address)
            )));
        }
        Ok(proxy)
    }

    fn entry(&self, address: &str) -> Option<&Entry> {
        self.server.iter().find(|entry| host_and_port(&entry.address) == host_and_port(address))
    }

    pub(super) fn trust(&self, address: &str) -> Trust {
        self.entry(address).map_or_else(Trust::default, |entry| Trust {
            ca: entry.ca.clone(),
            cert: entry.cert.clone(),
            key: entry.key.clone(),
            tls_name: entry.tls_name.clone(),
            insecure_plaintext: entry.insecure_plaintext,
        })
    }

    pub(super) fn tolerance(&self) -> Tolerance {
        let &Self { collusion, byzantine, stragglers, .. } = self;
        Choice { collusion, byzantine, stragglers, ..Choice::default() }
            .tolerance(Tolerance::default())
    }
}

impl Trust {
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            ca: self.ca.or(other.ca),
            cert: self.cert.or(other.cert),
            key: self.key.or(other.key),
            tls_name: self.tls_name.or(other.tls_name),
            insecure_plaintext: self.insecure_plaintext || other.insecure_plaintext,
        }
    }

    pub(super) fn server(self, address: &str) -> Result<Server> {
        let mut server = Server::new(address).insecure_plaintext(self.insecure_plaintext);
        if let Some(ca) = &self.ca {
            server = server.ca(read(ca)?);
        }
        match (&self.cert, &self.key) {
            (Some(cert), Some(key)) => server = server.identity(read(cert)?, read(key)?),
            (None, None) => {}
            _ => {
                return Err(usage(format!(
                    "the client certificate for {} needs both --cert and --key, or `cert` and \
                     `key` in its entry of the configuration file",
                    Escaped(address)
                )));
            }
        }
        Ok(self.tls_name.into_iter().fold(server, Server::tls_name))
    }
}

/// The parser's own text quotes the line, which must not be one with a proxy's password.
fn describe(error: &toml::de::Error, text: &str) -> String {
    let quoting = error.to_string();
    if !quoting.contains('@') {
        let is_in_an_entry = error.message().contains("expected one of `address`");
        let hint = "A setting for all servers must stand above the first [[server]].";
        return if is_in_an_entry { quoting + hint } else { quoting };
    }
    let start = error.span().map_or(0, |span| span.start);
    let line = 1 + text.bytes().take(start).filter(|&byte| byte == b'\n').count();
    let cause = Some(error.message()).filter(|message| !message.contains('@'));
    format!("line {line}: {}", cause.unwrap_or("its key cannot have that value"))
}

/// So that an entry's settings also hold when its address is spelt another way.
fn host_and_port(address: &str) -> String {
    let address = address.trim().trim_end_matches('/').to_ascii_lowercase();
    let authority = address.rsplit("://").next().unwrap_or_default();
    authority.trim_end_matches(":443").trim_end_matches('.').replace(".:", ":")
}

fn digest<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Digest>, D::Error> {
    String::deserialize(from)?.parse().map(Some).map_err(Error::custom)
}

fn duration<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Duration>, D::Error> {
    let value = toml::Value::deserialize(from)?;
    parse_duration(value.as_str().unwrap_or(&value.to_string())).map(Some).map_err(Error::custom)
}
