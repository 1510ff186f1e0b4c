//! The library's errors as the exceptions of `abpir._errors`.

use std::io;

use abpir_client::{Error, ErrorKind, Reason};
use pyo3::prelude::*;

pub(crate) fn of_client(py: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Usage => "UsageError",
        ErrorKind::NotFound => "NotFoundError",
        ErrorKind::Exists => "ExistsError",
        ErrorKind::Unreachable => "UnreachableError",
        ErrorKind::Verification => "VerificationError",
        _ => "LocalError",
    };
    let servers = error.problems().iter().map(|problem| problem.address()).collect();
    exception(py, class, error.describe(spell), error.reason(), servers)
}

pub(crate) fn usage(py: Python<'_>, text: String) -> PyErr {
    exception(py, "UsageError", text, Reason::BadSetting, Vec::new())
}

pub(crate) fn local(py: Python<'_>, doing: &str, cause: &io::Error) -> PyErr {
    exception(py, "LocalError", format!("cannot {doing}: {cause}"), Reason::Io, Vec::new())
}

/// A setting of the library under the name that it has in Python.
pub(crate) fn spell(setting: &str) -> String {
    match setting {
        "identity" => "`cert` and `key`".into(),
        same_name => format!("`{same_name}`"),
    }
}

fn exception(py: Python<'_>, class: &str, text: String, why: Reason, servers: Vec<&str>) -> PyErr {
    let arguments = (text, format!("{why:?}"), servers);
    let made = py.import("abpir._errors").and_then(|errors| errors.call_method1(class, arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
