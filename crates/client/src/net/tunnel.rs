//! A connection through a proxy. Only the proxy's own name is resolved here (rule 11).

use std::{io, time::Duration};

use abpir_protocol::{Detail, Reason};
use hyper::{
    Request, StatusCode,
    client::conn::http1,
    header::{HOST, PROXY_AUTHORIZATION},
};
use hyper_util::rt::TokioIo;
use rand::{TryRng, rngs::SysRng};
use tokio::{net::TcpStream, time::timeout};
use tokio_socks::tcp::Socks5Stream;

use super::dial::dial_name;
use crate::{
    proxy::{Credentials, Protocol, Proxy},
    server::Target,
};

/// The most that an HTTP proxy may send before the tunnel opens.
const MAX_REPLY_BYTES: usize = 64 << 10;

const CHECK_PROXY: &str = "check {proxy}, HTTPS_PROXY and ALL_PROXY";
const CHECK_BOTH: &str = "check its kind and the server's address, or raise {connect_timeout}";
const GIVE_LOGIN: &str = "write the right user:password@ before its host";
const ASK_FOR_PORT: &str = "it may allow only some hosts, or only port 443";
const CHECK_SERVER: &str = "check the server's address, and that it runs";

/// What the proxy did, and the way out.
struct Failure {
    what: String,
    advice: &'static str,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// A stream whose other end is `target`. It gives up a little before the caller's `limit`, so that
/// the error names the proxy.
pub(super) async fn open(
    proxy: &Proxy,
    target: &Target,
    limit: Duration,
) -> Result<TcpStream, Detail> {
    let tunnel = async {
        let stream = connect(proxy).await?;
        match proxy.protocol {
            Protocol::Http => http_connect(stream, proxy, target).await,
            Protocol::Socks5 => socks5(stream, proxy, target).await,
        }
    };
    let silent = |_| Err(Failure::new("makes no connection in time", CHECK_BOTH));
    let tunnel = timeout(limit - limit / 16, tunnel).await.unwrap_or_else(silent);
    tunnel.map_err(|failure| failure.of(proxy))
}

/// A stream whose other end is the proxy itself.
pub(super) async fn reach(proxy: &Proxy) -> Result<TcpStream, Detail> {
    connect(proxy).await.map_err(|failure| failure.of(proxy))
}

async fn connect(proxy: &Proxy) -> Result<TcpStream, Failure> {
    dial_name(&proxy.host, proxy.port).await.map_err(|cause| {
        Failure::new(format!("cannot be reached ({cause})"), CHECK_PROXY).caused_by(cause)
    })
}

async fn http_connect(
    stream: TcpStream,
    proxy: &Proxy,
    target: &Target,
) -> Result<TcpStream, Failure> {
    let foreign = || Failure::new("does not answer as an HTTP proxy", CHECK_PROXY);
    let broken = |cause: hyper::Error| foreign().caused_by(cause);
    let authority = target.origin.authority().map_or("", |authority| authority.as_str());
    let mut request = Request::connect(authority).header(HOST, authority);
    if let Some(credentials) = &proxy.credentials {
        request = request.header(PROXY_AUTHORIZATION, credentials.as_header());
    }
    let request = request.body(String::new()).map_err(|cause| foreign().caused_by(cause))?;

    let mut builder = http1::Builder::new();
    builder.title_case_headers(true).max_buf_size(MAX_REPLY_BYTES);
    let (mut sender, connection) = builder.handshake(TokioIo::new(stream)).await.map_err(broken)?;
    let exchange = async move {
        let response = sender.send_request(request).await.map_err(broken)?;
        match response.status() {
            status if status.is_success() => hyper::upgrade::on(response).await.map_err(broken),
            status => Err(Failure::of_status(status)),
        }
    };
    let driving = async { Ok(connection.with_upgrades().await) };
    let (upgraded, _) = tokio::try_join!(exchange, driving)?;
    // In TLS the client speaks first, so nothing may have followed the proxy's reply.
    let parts = upgraded.downcast::<TokioIo<TcpStream>>().ok();
    parts.filter(|parts| parts.read_buf.is_empty()).map(|p| p.io.into_inner()).ok_or_else(foreign)
}

async fn socks5(stream: TcpStream, proxy: &Proxy, target: &Target) -> Result<TcpStream, Failure> {
    let drawn = random_credentials()
        .map_err(|cause| Failure::new("cannot be given random credentials", "").caused_by(cause))?;
    let Credentials { user, password } = proxy.credentials.as_ref().unwrap_or(&drawn);
    // SOCKS has no empty password.
    let password = if password.is_empty() { &drawn.password } else { password };
    let server = (&*target.host, target.port);
    // It also offers to go without a login, for the proxies that know none.
    let tunnel = Socks5Stream::connect_with_password_and_socket(stream, server, user, password);
    tunnel.await.map(Socks5Stream::into_inner).map_err(Failure::of_socks)
}

/// Tor puts connections with different credentials on different circuits.
fn random_credentials() -> io::Result<Credentials> {
    let draw =
        || SysRng.try_next_u64().map(|bits| format!("{bits:016x}")).map_err(io::Error::other);
    Ok(Credentials { user: draw()?, password: draw()? })
}

impl Failure {
    fn new(what: impl Into<String>, advice: &'static str) -> Self {
        Self { what: what.into(), advice, source: None }
    }

    fn caused_by(self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self { source: Some(source.into()), ..self }
    }

    fn of(self, proxy: &Proxy) -> Detail {
        let Self { what, advice, source } = self;
        let detail = Detail::new(Reason::Proxy, format!("the proxy {proxy} {what}")).advise(advice);
        source.into_iter().fold(detail, Detail::caused_by)
    }

    fn of_status(status: StatusCode) -> Self {
        let (what, advice) = match status.as_u16() {
            401 | 407 => ("wants a login, or another one", GIVE_LOGIN),
            403 | 405 => ("forbids the connection", ASK_FOR_PORT),
            500.. => ("cannot reach the server", CHECK_SERVER),
            _ => ("refuses to connect", CHECK_PROXY),
        };
        Self::new(format!("{what} (HTTP {})", status.as_u16()), advice)
    }

    fn of_socks(cause: tokio_socks::Error) -> Self {
        use tokio_socks::Error::*;
        let (what, advice) = match cause {
            PasswordAuthFailure(_) | NoAcceptableAuthMethods | InvalidAuthValues(_) => {
                ("wants a login, or another one", GIVE_LOGIN)
            }
            ConnectionNotAllowedByRuleset => ("forbids the connection", ASK_FOR_PORT),
            Io(_) | InvalidResponseVersion | InvalidReservedByte | UnknownAuthMethod => {
                ("does not answer as a SOCKS5 proxy", CHECK_PROXY)
            }
            _ => ("cannot reach the server", CHECK_SERVER),
        };
        Self::new(format!("{what} ({cause})"), advice).caused_by(cause)
    }
}
