//! Why a call failed, as `js/errors.js` reads it.

use abpir_protocol::{ErrorKind, FetchError, Problem, Reason, opaque_debug};
use serde::Serialize;
use wasm_bindgen::JsValue;

/// An error for JavaScript, which catches it as a string of JSON.
#[derive(Serialize)]
pub struct Failure {
    kind: &'static str,
    reason: String,
    message: String,
    servers: Vec<String>,
}

impl Failure {
    pub(crate) fn usage(message: String) -> Self {
        Self::new(ErrorKind::Usage, Reason::BadSetting, message)
    }

    /// `what` takes `needed` bytes or messages, which is more than `most`.
    pub(crate) fn too_large(what: &str, needed: u64, most: u64) -> Self {
        let message = format!(
            "{what} is {needed}, and a browser takes {most} at most; use abpir-client instead"
        );
        Self::new(ErrorKind::Local, Reason::NoSpace, message)
    }

    pub(crate) fn no_room(bytes: u64) -> Self {
        let message = format!("the browser has no room for {bytes} bytes; ask for less at once");
        Self::new(ErrorKind::Local, Reason::NoSpace, message)
    }

    pub(crate) fn new(kind: ErrorKind, reason: Reason, message: String) -> Self {
        let kind = match kind {
            ErrorKind::Usage => "usage",
            ErrorKind::NotFound => "not-found",
            ErrorKind::Unreachable => "unreachable",
            ErrorKind::Verification => "verification",
            _ => "local",
        };
        Self { kind, reason: format!("{reason:?}"), message, servers: Vec::new() }
    }
}

impl From<FetchError> for Failure {
    fn from(error: FetchError) -> Self {
        let servers = error.problems().iter().map(Problem::address).map(String::from).collect();
        Self { servers, ..Self::new(error.kind(), error.reason(), error.describe(&spell)) }
    }
}

impl From<Failure> for JsValue {
    fn from(failure: Failure) -> Self {
        serde_json::to_string(&failure).expect("it holds only text").into()
    }
}

opaque_debug!(Failure);

/// A setting of the library under the name that it has in JavaScript.
pub(crate) fn spell(setting: &str) -> String {
    match setting.split_once('_') {
        Some((first, rest)) => format!("`{first}{}{}`", rest[..1].to_uppercase(), &rest[1..]),
        None if setting == "identity" => "abpir-client, since a page shows none".into(),
        None => format!("`{setting}`"),
    }
}
