//! What the statuses of gRPC and HTTP mean for a fetch.

use crate::{detail::Detail, problem::PeerError, reason::Reason};

const INVALID_ARGUMENT: i32 = 3;
const DEADLINE_EXCEEDED: i32 = 4;
const NOT_FOUND: i32 = 5;
const PERMISSION_DENIED: i32 = 7;
const RESOURCE_EXHAUSTED: i32 = 8;
const FAILED_PRECONDITION: i32 = 9;
const OUT_OF_RANGE: i32 = 11;
const UNIMPLEMENTED: i32 = 12;
const UNAVAILABLE: i32 = 14;
const DATA_LOSS: i32 = 15;
const UNAUTHENTICATED: i32 = 16;

const CHECK_ADDRESS: &str = "check the address and the port";
const ASK_FOR_ACCESS: &str =
    "ask its operator for access, and give any certificate with {identity}";
const TRY_LATER: &str = "try again later";
const TELL_OPERATOR: &str = "try again, or tell its operator";

/// Whether the server has refused, or the call may succeed when it is repeated.
type Outcome = fn(Detail) -> PeerError;

impl PeerError {
    /// What a gRPC status means, given its code and its [`clipped`](crate::clipped) message.
    pub fn from_status(code: i32, message: String) -> Self {
        let (outcome, meaning, advice): (Outcome, _, _) = match code {
            FAILED_PRECONDITION => return Self::OtherStore(None),
            DATA_LOSS => return Self::Damaged(message),
            UNIMPLEMENTED | NOT_FOUND => {
                (Self::Refused, "it does not speak abpir.v1", CHECK_ADDRESS)
            }
            INVALID_ARGUMENT => (Self::Refused, "it takes the call for malformed", ""),
            OUT_OF_RANGE => (Self::Refused, "a message is over a limit", ""),
            PERMISSION_DENIED => (Self::Refused, "access is forbidden", ASK_FOR_ACCESS),
            UNAUTHENTICATED => (Self::Refused, "it wants to know who asks", ASK_FOR_ACCESS),
            RESOURCE_EXHAUSTED => (Self::Dropped, "it is busy", TRY_LATER),
            UNAVAILABLE => (Self::Dropped, "it is not available", TRY_LATER),
            DEADLINE_EXCEEDED => (Self::Dropped, "it gave up waiting", "try a faster link"),
            _ => (Self::Dropped, "the call failed", TELL_OPERATOR),
        };
        let text =
            if message.is_empty() { meaning.into() } else { format!("{meaning} ({message})") };
        outcome(Detail::new(Reason::GrpcStatus(code), text).advise(advice))
    }

    /// What a reply with an HTTP `status` and no gRPC in it means. The classes are those of gRPC's
    /// "HTTP to gRPC Status Code Mapping": 401, 403 and 404 are refusals, and other errors may pass.
    pub fn from_http(status: u16) -> Self {
        let (outcome, meaning, advice): (Outcome, _, _) = match status {
            200..300 => (Self::Refused, "it is a web server, not a gRPC server", CHECK_ADDRESS),
            300..400 => (Self::Refused, "it redirects, and abpir never follows", CHECK_ADDRESS),
            401 => (Self::Refused, "it wants to know who asks", ASK_FOR_ACCESS),
            403 => (Self::Refused, "access is forbidden", ASK_FOR_ACCESS),
            404 => (Self::Refused, "it does not speak abpir.v1", CHECK_ADDRESS),
            400 => (
                Self::Dropped,
                "its front end finds the request bad",
                "it may want a client certificate, which {identity} gives",
            ),
            413 => (
                Self::Dropped,
                "its front end finds the query too large",
                "ask for less at once, or have its operator raise that limit",
            ),
            429 => (Self::Dropped, "it is busy with too many requests", TRY_LATER),
            502..=504 => {
                (Self::Dropped, "the server behind its front end is unavailable", TRY_LATER)
            }
            _ => (Self::Dropped, "its front end failed", TELL_OPERATOR),
        };
        let text = format!("{meaning} (HTTP {status})");
        outcome(Detail::new(Reason::HttpStatus(status), text).advise(advice))
    }
}
