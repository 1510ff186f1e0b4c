//! Which proxy a server is reached through, if any.
//!
//! A user who sets a proxy may rely on it to hide their address. So a setting that cannot be
//! understood is an error, and never a reason to connect directly (rule 11).

use std::{env, fmt};

use base64::{Engine, prelude::BASE64_STANDARD};
use hyper::Uri;
use hyper_util::client::proxy::matcher::Matcher;
use percent_encoding::percent_decode_str;

use crate::{
    address::{names_loopback, port_of},
    error::Cause,
};

/// The setting that stands for a direct connection.
const NONE: &str = "none";

/// The variables that may name a proxy, the strongest first.
const VARIABLES: [&str; 4] = ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];

/// As in other programs, these are for plaintext only.
const PLAINTEXT_VARIABLES: [&str; 2] = ["http_proxy", "HTTP_PROXY"];

pub(crate) struct Proxy {
    pub(crate) protocol: Protocol,
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) credentials: Option<Credentials>,
}

#[derive(Clone, Copy)]
pub(crate) enum Protocol {
    Http,
    Socks5,
}

pub(crate) struct Credentials {
    pub(crate) user: String,
    pub(crate) password: String,
}

impl Proxy {
    /// The proxy for `host`: that of the `setting`, or off loopback that of the environment.
    pub(crate) fn choose(
        setting: Option<&str>,
        host: &str,
        uses_tls: bool,
    ) -> Result<Option<Self>, Cause> {
        match setting {
            Some(url) => Self::from_setting(url),
            None if names_loopback(host) => Ok(None),
            None => Self::from_environment(host, uses_tls),
        }
    }

    /// The proxy that the caller has named.
    fn from_setting(url: &str) -> Result<Option<Self>, Cause> {
        if url.trim().eq_ignore_ascii_case(NONE) {
            return Ok(None);
        }
        Self::parse(url).map(Some).ok_or(Cause::Proxy { variable: None })
    }

    /// The proxy that the environment has for `host`, which is in brackets if it is IPv6.
    fn from_environment(host: &str, uses_tls: bool) -> Result<Option<Self>, Cause> {
        let names = PLAINTEXT_VARIABLES.into_iter().filter(|_| !uses_tls).chain(VARIABLES);
        let Some((variable, url)) = first_set(names) else { return Ok(None) };
        if first_set(["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(host, &list)) {
            return Ok(None);
        }
        Self::from_setting(&url).map_err(|_| Cause::Proxy { variable: Some(variable) })
    }

    fn parse(url: &str) -> Option<Self> {
        let (scheme, rest) = url.trim().split_once("://").unwrap_or(("http", url.trim()));
        let (protocol, default_port) = match &*scheme.to_ascii_lowercase() {
            "http" => (Protocol::Http, 80),
            // Other programs resolve names themselves under `socks5`. That would show them.
            "socks5" | "socks5h" => (Protocol::Socks5, 1080),
            _ => return None,
        };
        let (credentials, address) = match rest.rsplit_once('@') {
            Some((credentials, address)) => (Some(Credentials::parse(credentials)?), address),
            None => (None, rest),
        };
        let authority = address.trim_end_matches('/').parse().ok()?;
        let port = port_of(&authority, Some(default_port))?;
        let host = authority.host().trim_matches(['[', ']']).into();
        Some(Self { protocol, host, port, credentials })
    }
}

impl Credentials {
    /// The value of `Proxy-Authorization`.
    pub(crate) fn as_header(&self) -> String {
        format!("Basic {}", BASE64_STANDARD.encode(format!("{}:{}", self.user, self.password)))
    }

    fn parse(text: &str) -> Option<Self> {
        let (user, password) = text.split_once(':').unwrap_or((text, ""));
        let decode = |part| Some(percent_decode_str(part).decode_utf8().ok()?.into_owned());
        Some(Self { user: decode(user)?, password: decode(password)? })
    }
}

/// Its address, and never its credentials.
impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port, .. } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// The first of the variables that is not empty, and its value.
fn first_set(names: impl IntoIterator<Item = &'static str>) -> Option<(&'static str, String)> {
    names.into_iter().find_map(|name| {
        let value = env::var_os(name)?.to_string_lossy().trim().to_owned();
        (!value.is_empty()).then_some((name, value))
    })
}

/// Whether `list`, in the form of `NO_PROXY`, has `host`, a domain above it or a network around it.
fn is_listed(host: &str, list: &str) -> bool {
    // The matcher takes `*` for every name, and for no address.
    if list.split(',').any(|entry| entry.trim() == "*") {
        return true;
    }
    let matcher = Matcher::builder().all("http://any").no(list.to_ascii_lowercase()).build();
    format!("https://{host}").parse().is_ok_and(|uri: Uri| matcher.intercept(&uri).is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_the_address_and_the_credentials() {
        for (url, address, login) in [
            ("proxy.example:3128", "proxy.example:3128", None),
            (" HTTP://proxy.example/ ", "proxy.example:80", None),
            ("socks5h://[::1]", "[::1]:1080", None),
            ("socks5://a%40b:c:d@e@127.0.0.1:9050", "127.0.0.1:9050", Some(("a@b", "c:d@e"))),
        ] {
            let proxy = Proxy::parse(url).unwrap();
            let given = proxy.credentials.as_ref().map(|c| (&*c.user, &*c.password));
            assert_eq!((&*proxy.to_string(), given), (address, login));
        }
    }

    #[test]
    fn rule_11_a_proxy_that_is_not_understood_is_an_error() {
        for url in ["", " ", "socks4://a:1", "https://a:1", "a:b", "a:70000", "http://a/b", "://"] {
            assert!(Proxy::from_setting(url).is_err(), "{url}");
        }
        assert!(matches!(Proxy::from_setting("None"), Ok(None)));
    }

    #[test]
    fn a_list_of_exceptions_holds_domains_and_networks() {
        let list = "Corp.example, .lab.example,192.0.2.0/24,2001:db8::1";
        for host in
            ["corp.example", "a.corp.example", "a.lab.example", "192.0.2.7", "[2001:db8::1]"]
        {
            assert!(is_listed(host, list) && is_listed(host, "*"), "{host}");
        }
        for host in ["notcorp.example", "corp.example.org", "198.51.100.1", "[2001:db8::2]"] {
            assert!(!is_listed(host, list) && !is_listed(host, ", ,"), "{host}");
        }
    }
}
