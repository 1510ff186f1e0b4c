//! `abpir._native`: the client library and the commands, for the Python code beside this crate.
//! `_native.pyi` has the types of all that is exported here.

mod call;
mod callback;
mod client;
mod error;
mod json;
mod runtime;
mod settings;

use pyo3::pymodule;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{call::Call, client::Client};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command that `words` start with, and gives its exit code.
    #[pyfunction]
    fn run_command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| abpir::run(words))
    }

    /// For `atexit`.
    #[pyfunction]
    fn stop_callbacks(py: Python<'_>) {
        py.detach(crate::callback::stop);
    }

    /// What `abpir plan --json` prints for these flags.
    #[pyfunction]
    fn plan(py: Python<'_>, flags: Vec<String>) -> PyResult<String> {
        py.detach(|| abpir::plan_as_json(flags)).map_err(|text| crate::error::usage(py, text))
    }
}
