//! The errors of sockets, TLS, HTTP/2 and gRPC, in plain words and with the way out.

use std::{error::Error, io, iter, sync::Arc};

use abpir_protocol::{Detail, PeerError, Reason, clipped};
use abpir_tls::{Flaw, Mistake};
use hyper::{
    Response, StatusCode,
    header::{CONTENT_TYPE, HeaderValue},
};
use tonic::Status;

const CHECK_ADDRESS: &str = "check the address and the port, and that the server runs";

pub(super) fn of_resolving(error: io::Error) -> Detail {
    let detail = Detail::new(Reason::Connect, "its name cannot be resolved");
    detail.advise("check its spelling, and whether this network needs {proxy}").caused_by(error)
}

pub(super) fn of_dialling(error: io::Error) -> Detail {
    let text = match error.kind() {
        io::ErrorKind::ConnectionRefused => "connection refused".into(),
        _ => format!("no connection can be made ({error})"),
    };
    Detail::new(Reason::Connect, text).advise(CHECK_ADDRESS).caused_by(error)
}

pub(super) fn of_handshake(error: io::Error) -> Detail {
    let closed = || {
        Detail::new(Reason::Disconnected, "it closed the connection during the TLS handshake")
            .advise("it may be full or stopping, or not speak TLS")
    };
    Mistake::of(&error).map_or_else(closed, of_mistake).caused_by(error)
}

pub(super) fn of_mistake(mistake: Mistake) -> Detail {
    let (text, advice) = match mistake {
        Mistake::TheySpeakPlaintext => (
            "it does not speak TLS".into(),
            "check the port; for plaintext, write http:// and give no TLS setting",
        ),
        Mistake::TheySpeakTls => (
            "it expects TLS, and got plaintext".into(),
            "write https:// before its address, and give {ca} if its authority is a private one",
        ),
        Mistake::NoClientCertificate => (
            "its TLS demands a client certificate".into(),
            "get one from its operator, and give it with {identity}",
        ),
        Mistake::TheirCertificate(flaw) => (
            format!("its TLS certificate {flaw}"),
            match flaw {
                Flaw::UnknownIssuer => "give the certificate of its authority with {ca}",
                Flaw::WrongName => "use a name that it has, in the address or in {tls_name}",
                Flaw::OutOfDate => "its operator must renew it",
                _ => "",
            },
        ),
        Mistake::OurCertificate(flaw) => (
            format!("its TLS refuses the client certificate, which {flaw}"),
            "check {identity}, or ask its operator",
        ),
        Mistake::Rejected(alert) => (
            format!("it broke off the TLS handshake with the alert {alert}"),
            "check that it serves the name in the address or in {tls_name}, or ask its operator",
        ),
        Mistake::Incompatible => (
            "it shares no version of TLS, no cipher or no protocol with this client".into(),
            "it must offer HTTP/2 over TLS 1.2 or 1.3",
        ),
    };
    Detail::new(Reason::Tls, text).advise(advice)
}

/// What the `first` bytes from a server show, if they are not those of HTTP/2.
pub(super) fn in_first_bytes(first: &[u8]) -> Option<Detail> {
    // A server that takes the preface of HTTP/2 for HTTP/0.9 sends a page without a status line.
    let is_http1 = first.starts_with(b"HTTP/1") || first.starts_with(b"<");
    Mistake::in_plaintext(first).map(of_mistake).or(is_http1.then(lacks_http2))
}

pub(super) fn lacks_http2() -> Detail {
    Detail::new(Reason::Protocol, "it answers in HTTP/1, and gRPC needs HTTP/2")
        .advise("check the port and whether it needs https://; a front end must offer HTTP/2")
}

/// The failure of a connection for which nothing more is known.
pub(super) fn of_transport(error: hyper::Error) -> Detail {
    let is_closed = error.is_canceled() || error.is_closed() || error.is_incomplete_message();
    of_source(&error, is_closed).caused_by(error)
}

fn of_source(error: &(dyn Error + 'static), is_closed: bool) -> Detail {
    let root = iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    let text = match is_closed || root.is::<io::Error>() {
        true => "the connection was closed".into(),
        false => format!("the call was cut off ({})", clipped(&root.to_string())),
    };
    Detail::new(Reason::Disconnected, text).advise("it may be full or restarting, so try again")
}

/// The error of a `response` that is not gRPC. A gRPC status counts whatever the HTTP status is.
pub(super) fn of_response<B>(response: &Response<B>) -> Option<PeerError> {
    let is_grpc = |kind: &HeaderValue| kind.as_bytes().starts_with(b"application/grpc");
    let headers = response.headers();
    let is_reply =
        response.status() == StatusCode::OK && headers.get(CONTENT_TYPE).is_some_and(is_grpc);
    let is_foreign = !is_reply && !headers.contains_key("grpc-status");
    is_foreign.then(|| PeerError::from_http(response.status().as_u16()))
}

/// Wraps `error`, so that it comes through tonic to [`of_status`] unchanged.
pub(super) fn as_status(error: PeerError) -> Status {
    let mut status = Status::unavailable("");
    status.set_source(Arc::new(error));
    status
}

pub(super) fn of_status(status: Status) -> PeerError {
    let Some(source) = status.source() else {
        return PeerError::from_status(status.code().into(), clipped(status.message()));
    };
    let known = source.downcast_ref::<PeerError>().cloned();
    known.unwrap_or_else(|| PeerError::Dropped(of_source(source, false).caused_by(status.clone())))
}
