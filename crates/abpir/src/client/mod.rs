//! `abpir-client`.

mod config;
mod connect;
mod fetch;
mod field;
mod get;
mod key_file;
mod list;
mod probe;
mod sync;

use std::path::Path;

use abpir_client::{Item, Problem, Report};
use abpir_store::Escaped;
use anyhow::Result;
use clap::{Parser, Subcommand};

use self::connect::Connect;
use crate::{
    exit::{FAILURE, LOOKUP_FAILURE, Stop, as_flag},
    terminal::{note, say},
    units::size,
};

const EXAMPLES: &str = "\
Examples:
  abpir-client list
  abpir-client fetch --ids 3,7
  abpir-client fetch docs/b.txt --servers one.example:443,two.example:443
  abpir-client fetch --ids 3 --collusion 2
  abpir-client get alice@example.org
  abpir-client sync mirror

Exit codes: 0 verified, 1 other failure, 2 usage, 3 unreachable, 4 verification.
For get, 1 means only that a key is absent, and other failures give 5.";

/// Fetch files or records without telling any one server which
#[derive(Parser)]
#[command(name = "abpir-client", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    connect: Connect,
}

#[derive(Subcommand)]
enum Command {
    List(list::Args),
    Fetch(fetch::Args),
    Get(get::Args),
    Sync(sync::Args),
    Info(probe::InfoArgs),
    /// Ask each server whether it is serving, and with --digest or --publisher whether it holds such a store
    #[command(after_help = "Example:\n  abpir-client health --servers 127.0.0.1:50051")]
    Health,
}

impl Args {
    /// The exit code for a failure that has none of its own.
    pub(crate) fn failure_code(&self) -> u8 {
        if matches!(self.command, Command::Get(_)) { LOOKUP_FAILURE } else { FAILURE }
    }

    pub(crate) async fn run(self) -> Result<()> {
        let work = async {
            match self.command {
                Command::List(args) => args.run(self.connect.builder()?).await,
                Command::Fetch(args) => args.run(self.connect.builder()?).await,
                Command::Get(args) => args.run(self.connect.builder()?).await,
                Command::Sync(args) => args.run(self.connect.builder()?).await,
                Command::Info(args) => args.run(self.connect.probes()?).await,
                Command::Health => probe::health(self.connect.probes()?).await,
            }
        };
        // Dropping the work closes its connections and removes its temporary files.
        tokio::select! {
            result = work => result,
            Ok(()) = tokio::signal::ctrl_c() => Err(Stop::Interrupted.into()),
        }
    }
}

fn warn_of(problems: &[Problem], outdated: bool) {
    if outdated {
        note!(
            "warning: this is not the newest store of every server; wait until all have updated, \
             or give --digest the publisher's newest digest"
        );
    }
    problems.iter().for_each(|problem| note!("warning: {}", problem.describe(as_flag)));
}

fn print_files(verb: &str, folder: &Path, items: &[Item]) -> Result<()> {
    for item in items {
        let path = folder.join(item.name());
        let shown = path.strip_prefix(".").unwrap_or(&path);
        say!("{verb} {} ({})", Escaped(shown.display()), size(item.size()));
    }
    Ok(())
}

/// The line that every fetch ends with.
pub(crate) fn cost_line(report: &Report) -> String {
    format!(
        "scheme {}: {} up, {} down, rate {:.4} (upper bound {:.4})",
        report.scheme(),
        size(report.upload_bytes()),
        size(report.download_bytes()),
        report.wire_rate(),
        report.upper_bound(),
    )
}
