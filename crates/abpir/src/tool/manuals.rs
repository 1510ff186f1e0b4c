//! Shell completions and man pages for all three commands.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_complete::Shell;

use super::{cannot_write, create_folder};

/// Print shell completions
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  source <(abpir completions bash)
  abpir completions zsh abpir-client > ~/.zfunc/_abpir-client")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,

    /// Only for this command [default: all three]
    #[arg(value_parser = ["abpir", "abpir-server", "abpir-client"])]
    command: Option<String>,
}

/// Write the man pages
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  abpir man --out ~/.local/share/man/man1")]
pub(super) struct Man {
    /// The folder to write them to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Completions {
    pub(super) fn run(self) -> Result<()> {
        let mut script = Vec::new();
        for mut command in commands() {
            let name = command.get_name().to_owned();
            if self.command.as_ref().is_none_or(|only| *only == name) {
                clap_complete::generate(self.shell, &mut command, name, &mut script);
            }
        }
        Ok(io::stdout().write_all(&script)?)
    }
}

impl Man {
    pub(super) fn run(self) -> Result<()> {
        create_folder(&self.out)?;
        let write = |command| clap_mangen::generate_to(command, &self.out);
        commands().into_iter().try_for_each(write).with_context(|| cannot_write(&self.out))
    }
}

fn commands() -> [Command; 3] {
    [super::Args::command(), crate::server::Args::command(), crate::client::Args::command()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_examples_and_every_server_flag_a_variable() {
        for command in commands() {
            assert!(
                command.get_subcommands().chain([&command]).all(|c| c.get_after_help().is_some())
            );
            command.debug_assert();
        }
        for flag in commands()[1].get_arguments() {
            let expected =
                format!("ABPIR_{}", flag.get_long().unwrap().to_uppercase().replace('-', "_"));
            assert_eq!(flag.get_env().unwrap(), &*expected);
        }
    }
}
