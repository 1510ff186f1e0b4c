//! Plain downloads over HTTP/1.1, for a server that follows releases. They are here so that they
//! find their proxy, dial and check certificates just as the client does.

use std::{sync::Arc, time::Duration};

use abpir_protocol::{FetchError, PeerError, opaque_debug};
use hyper::{
    HeaderMap, Request, Response, Uri,
    body::Incoming,
    client::conn::http1,
    header::{HOST, PROXY_AUTHORIZATION},
};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    time::timeout,
};

use super::{dial::dial_name, failure, tunnel};
use crate::{
    Error, Server,
    address::port_of,
    error::Cause,
    proxy::{Protocol, Proxy},
    server::{Target, Tls},
};

/// The most that the head of a reply may take.
const BUFFER_BYTES: usize = 256 << 10;

/// The way to one web server. It is internal to abpir, and no part of the stable interface.
pub struct WebHost(Target);

impl WebHost {
    /// The host of `url`, through the `proxy` of a setting or else that of the environment.
    pub fn new(url: &Uri, proxy: Option<&str>, ca: Option<&[u8]>) -> Result<Self, Error> {
        let invalid = || Cause::Address(url.host().unwrap_or_default().into());
        let (scheme, uses_tls) = match url.scheme_str() {
            Some("https") => ("https", true),
            Some("http") => ("http", false),
            _ => return Err(invalid().into()),
        };
        let authority = url.authority().ok_or_else(invalid)?;
        let port = port_of(authority, Some(if uses_tls { 443 } else { 80 })).ok_or_else(invalid)?;
        let host = authority.host().to_ascii_lowercase();
        let (address, bare_host) =
            (format!("{scheme}://{host}:{port}"), host.trim_matches(['[', ']']));
        let server = ca.into_iter().fold(Server::new(&address), Server::ca);
        Ok(Self(Target {
            origin: address.parse().map_err(|_| invalid())?,
            tls: uses_tls.then(|| server.tls(bare_host).map(for_http1)).transpose()?,
            proxy: Proxy::choose(proxy, &host, uses_tls)?,
            needs_loopback: false,
            host: bare_host.into(),
            address,
            port,
        }))
    }

    /// Asks for `url` on a new connection, and waits at most `limit` for the head of the reply.
    pub async fn get(
        &self,
        url: &Uri,
        headers: HeaderMap,
        limit: Duration,
    ) -> Result<Response<Incoming>, Error> {
        let reply = timeout(limit, self.exchange(url, headers, limit)).await;
        let reply = reply.unwrap_or(Err(PeerError::ConnectTimeout(limit)));
        Ok(reply.map_err(|error| FetchError::of_one_server(self.0.address.clone(), error))?)
    }

    async fn exchange(
        &self,
        url: &Uri,
        headers: HeaderMap,
        limit: Duration,
    ) -> Result<Response<Incoming>, PeerError> {
        let Self(target) = self;
        let query = url.query().map(|query| format!("?{query}")).unwrap_or_default();
        let mut request = Request::get(format!("{}{query}", url.path()))
            .header(HOST, url.authority().map_or("", |authority| authority.as_str()));
        let stream = match &target.proxy {
            None => dial_name(&target.host, target.port).await.map_err(failure::of_dialling),
            // Most proxies open a tunnel only for TLS, and want a plain request passed on whole.
            Some(proxy @ Proxy { protocol: Protocol::Http, .. }) if target.tls.is_none() => {
                request = request.uri(url);
                if let Some(credentials) = &proxy.credentials {
                    request = request.header(PROXY_AUTHORIZATION, credentials.as_header());
                }
                tunnel::reach(proxy).await
            }
            Some(proxy) => tunnel::open(proxy, target, limit).await,
        };
        let stream = stream.map_err(PeerError::Unreachable)?;
        let mut request =
            request.body(String::new()).map_err(|_| PeerError::Protocol("its URL is malformed"))?;
        request.headers_mut().extend(headers);

        let Some(Tls { connector, name }) = &target.tls else { return send(stream, request).await };
        let stream = connector.connect(name.clone(), stream).await;
        send(stream.map_err(|e| PeerError::Unreachable(failure::of_handshake(e)))?, request).await
    }
}

opaque_debug!(WebHost);

fn for_http1(Tls { connector, name }: Tls) -> Tls {
    let mut config = Arc::unwrap_or_clone(connector.config().clone());
    config.alpn_protocols.clear();
    Tls { connector: Arc::new(config).into(), name }
}

async fn send(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    request: Request<String>,
) -> Result<Response<Incoming>, PeerError> {
    let broken = |error| PeerError::Dropped(failure::of_transport(error));
    let handshake =
        http1::Builder::new().max_buf_size(BUFFER_BYTES).handshake(TokioIo::new(stream));
    let (mut sender, connection) = handshake.await.map_err(broken)?;
    tokio::spawn(connection);
    sender.send_request(request).await.map_err(broken)
}
