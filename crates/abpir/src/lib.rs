//! The three commands. Programs should use the `abpir-client` crate, not this one.

mod client;
mod exit;
mod listing;
mod options;
mod server;
mod terminal;
mod tool;
mod units;

use std::{process::ExitCode, time::Duration};

use anyhow::{Context, Result};
use clap::Parser;

/// Runs `abpir`.
#[doc(hidden)]
pub fn tool() -> ExitCode {
    exit::report(tool::Args::parse().run(), exit::FAILURE)
}

/// Runs `abpir-server`.
#[doc(hidden)]
pub fn server() -> ExitCode {
    exit::report(block_on(server::Args::parse().run()), exit::FAILURE)
}

/// Runs `abpir-client`.
#[doc(hidden)]
pub fn client() -> ExitCode {
    let args = client::Args::parse();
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
