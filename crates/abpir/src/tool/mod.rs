//! `abpir`: everything but serving and fetching.

mod certs;
mod costs;
mod demo;
mod keygen;
mod list;
mod manuals;
mod pack;
mod plan;
mod publish;
mod split;
mod verify;

use std::{fs, path::Path};

use abpir_store::Escaped;
use anyhow::{Context, Result};
use clap::{Parser, Subcommand};

pub use self::plan::plan_as_json;

const EXAMPLES: &str = "\
Examples:
  abpir demo
  abpir pack ./files --out files.store
  abpir plan --servers 2 --messages 5 --demand 2 --table

Serve a store with abpir-server, and fetch from it with abpir-client.";

/// Pack, check, publish and plan stores for private information retrieval
#[derive(Debug, Parser)]
#[command(name = "abpir", version, after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    Demo(demo::Args),
    Pack(pack::Args),
    List(list::Args),
    Verify(verify::Args),
    Keygen(keygen::Args),
    Publish(publish::Args),
    Split(split::Args),
    Plan(plan::Args),
    Certs(certs::Args),
    Completions(manuals::Completions),
    Man(manuals::Man),
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        match self.command {
            Command::Demo(args) => crate::block_on(args.run()),
            Command::Pack(args) => args.run(),
            Command::List(args) => args.run(),
            Command::Verify(args) => args.run(),
            Command::Keygen(args) => args.run(),
            Command::Publish(args) => args.run(),
            Command::Split(args) => args.run(),
            Command::Plan(args) => args.run(),
            Command::Certs(args) => args.run(),
            Command::Completions(args) => args.run(),
            Command::Man(args) => args.run(),
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", Escaped(path.display()))
}

fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| cannot_write(path))
}
