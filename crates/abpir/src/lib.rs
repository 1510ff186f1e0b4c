//! The three commands. Programs should use the `abpir-client` crate, not this one.

mod client;
mod exit;
mod listing;
mod options;
mod server;
mod terminal;
mod tool;
mod units;

use std::{env, ffi::OsString, process::ExitCode, time::Duration};

use anyhow::{Context, Result};
use clap::Parser;

#[doc(hidden)]
pub use crate::tool::plan_as_json;

/// Runs `abpir`.
#[doc(hidden)]
pub fn tool() -> ExitCode {
    run_tool(env::args_os().collect()).into()
}

/// Runs `abpir-server`.
#[doc(hidden)]
pub fn server() -> ExitCode {
    run_server(env::args_os().collect()).into()
}

/// Runs `abpir-client`.
#[doc(hidden)]
pub fn client() -> ExitCode {
    run_client(env::args_os().collect()).into()
}

/// Runs the command that `words` start with, and gives its exit code. It may end the process.
#[doc(hidden)]
pub fn run(words: Vec<OsString>) -> u8 {
    match words.first().and_then(|name| name.to_str()) {
        Some("abpir-server") => run_server(words),
        Some("abpir-client") => run_client(words),
        _ => run_tool(words),
    }
}

fn run_tool(words: Vec<OsString>) -> u8 {
    exit::report(tool::Args::parse_from(words).run(), exit::FAILURE)
}

fn run_server(words: Vec<OsString>) -> u8 {
    exit::report(block_on(server::Args::parse_from(words).run()), exit::FAILURE)
}

fn run_client(words: Vec<OsString>) -> u8 {
    let args = client::Args::parse_from(words);
    let failure = args.failure_code();
    exit::report(block_on(args.run()), failure)
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new().context("cannot start threads")?;
    let result = runtime.block_on(work);
    // A name lookup or the check of a store may be under way, and neither can be interrupted.
    runtime.shutdown_timeout(Duration::from_millis(500));
    result
}
