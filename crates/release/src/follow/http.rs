//! A folder of releases on a web server, read by a thread that may block.

use std::{
    fmt,
    io::{self, Read},
    time::Duration,
};

use abpir_client::internal::WebHost;
use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::{
    HeaderMap, Response, StatusCode, Uri,
    body::Incoming,
    header::{CACHE_CONTROL, CONTENT_RANGE, HeaderName, HeaderValue, LOCATION, RANGE, USER_AGENT},
};
use tokio::{
    runtime::{Builder, Runtime},
    time::{Instant, timeout_at},
};

use crate::names::LATEST;

/// A server has so long for the head of a reply, and then for each so many bytes of its body.
const PATIENCE: Duration = Duration::from_secs(30);
const STEP_BYTES: usize = 64 << 10;

const MOST_REDIRECTS: usize = 5;

pub(super) struct Site {
    /// With no slash at its end.
    folder: String,
    /// It goes with every request, and may be a secret: empty, or with its `?`.
    query: String,
    proxy: Option<String>,
    ca: Option<Vec<u8>>,
}

pub(super) struct Body {
    incoming: Incoming,
    runtime: Connection,
    unread: Bytes,
    deadline: Instant,
    bytes_this_step: usize,
}

/// What drives one download. Dropping it closes the connection, and waits for no name lookup.
struct Connection(Option<Runtime>);

impl Site {
    pub(super) fn new(
        url: &str,
        proxy: Option<String>,
        ca: Option<Vec<u8>>,
    ) -> Result<Self, String> {
        const FORM: &str = "write a folder, or a URL such as https://example.org/list with no \
                            space, user or password";
        let uri: Uri = url.trim().parse().map_err(|_| FORM)?;
        let (Some(scheme @ ("http" | "https")), Some(host)) = (uri.scheme_str(), uri.authority())
        else {
            return Err(FORM.into());
        };
        if host.as_str().contains('@') {
            return Err(FORM.into());
        }
        WebHost::new(&uri, proxy.as_deref(), ca.as_deref()).map_err(describe)?;
        Ok(Self {
            folder: format!("{scheme}://{host}{}", uri.path().trim_end_matches('/')),
            query: uri.query().map(|query| format!("?{query}")).unwrap_or_default(),
            proxy,
            ca,
        })
    }

    /// The file `name` from the offset `from`, or else from 0; and which of the two it is.
    pub(super) fn open(&self, name: &str, from: u64, end: Option<u64>) -> io::Result<(Body, u64)> {
        let runtime = Connection(Some(Builder::new_current_thread().enable_all().build()?));
        let reply = runtime.run(self.get(name, from, end))?;
        let range = format!("bytes {from}-");
        let from = match reply.status() {
            StatusCode::OK => 0,
            StatusCode::PARTIAL_CONTENT if text(&reply, CONTENT_RANGE).starts_with(&range) => from,
            status => return Err(io::Error::other(format!("the source says HTTP {status}"))),
        };
        let (incoming, deadline) = (reply.into_body(), Instant::now() + PATIENCE);
        Ok((Body { incoming, runtime, unread: Bytes::new(), deadline, bytes_this_step: 0 }, from))
    }

    async fn get(&self, name: &str, from: u64, end: Option<u64>) -> io::Result<Response<Incoming>> {
        let mut headers = HeaderMap::from_iter([(USER_AGENT, HeaderValue::from_static("abpir"))]);
        if name == LATEST {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        }
        if from > 0 {
            let last = end.map(|end| end.saturating_sub(1).to_string()).unwrap_or_default();
            headers
                .insert(RANGE, format!("bytes={from}-{last}").parse().map_err(io::Error::other)?);
        }
        let url = format!("{}/{name}{}", self.folder, self.query);
        let mut url: Uri = url.parse().map_err(io::Error::other)?;
        let failed = |error| io::Error::other(describe(error));
        for _ in 0..=MOST_REDIRECTS {
            let host = WebHost::new(&url, self.proxy.as_deref(), self.ca.as_deref());
            let reply = host.map_err(failed)?.get(&url, headers.clone(), PATIENCE).await;
            let reply = reply.map_err(failed)?;
            if !reply.status().is_redirection() {
                return Ok(reply);
            }
            url = redirect(&url, text(&reply, LOCATION)).ok_or_else(|| {
                io::Error::other("it redirects, but neither within its host nor to https://")
            })?;
        }
        Err(io::Error::other("it redirects too often"))
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.folder).finish()
    }
}

/// A web host must not be able to point an operator's machine at the plain services around it.
fn redirect(from: &Uri, location: &str) -> Option<Uri> {
    let (scheme, host) = (from.scheme_str()?, from.authority()?);
    let to: Uri = match location {
        _ if location.starts_with("//") => format!("{scheme}:{location}").parse().ok()?,
        _ if location.starts_with('/') => format!("{scheme}://{host}{location}").parse().ok()?,
        _ => location.parse().ok()?,
    };
    let stays = (to.scheme_str(), to.authority()) == (Some(scheme), Some(host));
    (stays || to.scheme_str() == Some("https")).then_some(to)
}

fn text<B>(reply: &Response<B>, header: HeaderName) -> &str {
    reply.headers().get(header).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

fn describe(error: abpir_client::Error) -> String {
    error.describe(|setting| match setting {
        "proxy" => "--proxy".into(),
        "ca" => "--follow-ca".into(),
        _ => "--follow".into(),
    })
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let too_slow = || io::Error::other("it sent less than 64 KiB in 30 s");
        while self.unread.is_empty() {
            if self.bytes_this_step >= STEP_BYTES {
                (self.deadline, self.bytes_this_step) = (Instant::now() + PATIENCE, 0);
            }
            let next = async { timeout_at(self.deadline, self.incoming.frame()).await };
            let Some(frame) = self.runtime.run(next).map_err(|_| too_slow())? else { return Ok(0) };
            let frame = frame.map_err(|_| io::Error::other("the connection broke"))?;
            self.unread = frame.into_data().unwrap_or_default();
            self.bytes_this_step += self.unread.len();
        }
        let piece = self.unread.split_to(buffer.len().min(self.unread.len()));
        buffer[..piece.len()].copy_from_slice(&piece);
        Ok(piece.len())
    }
}

impl Connection {
    fn run<F: Future>(&self, work: F) -> F::Output {
        self.0.as_ref().expect("it is taken only on drop").block_on(work)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_stays_on_its_host_or_goes_to_tls() {
        let to = |from: &str, location| {
            redirect(&from.parse().unwrap(), location).map(|u| u.to_string())
        };
        assert_eq!(to("http://a:1/x", "/y?z").unwrap(), "http://a:1/y?z");
        assert_eq!(to("http://a/x", "https://b/y").unwrap(), "https://b/y");
        assert_eq!(to("https://a/x", "//b/y").unwrap(), "https://b/y");
        for location in ["http://b/y", "http://a:2/y", "//b/y", "ftp://a/y", "y", ""] {
            assert_eq!(to("http://a/x", location), None, "{location}");
        }
        assert_eq!(to("https://a/x", "http://a/x"), None);
    }
}
