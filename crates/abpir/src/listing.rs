//! What `abpir list` and `abpir-client list` share: choosing files by a glob, and printing them.

use std::io::{self, BufWriter, Write};

use abpir_store::{Escaped, Files};
use anyhow::Result;
use globset::{Glob, GlobSet, GlobSetBuilder};
use serde::{Serialize, Serializer};

use crate::{exit::usage, terminal::SafeJson, units::size};

#[derive(clap::Args, Debug)]
pub(crate) struct ListArgs {
    /// Show only the names that match, where * also matches /. It never leaves this machine
    glob: Option<Glob>,

    /// Print an array of id, name and size
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
pub(crate) struct Line {
    pub(crate) id: u64,
    pub(crate) name: String,
    pub(crate) size: u64,
}

impl ListArgs {
    /// Prints the files that match.
    pub(crate) fn print(&self, files: impl Iterator<Item = Line>) -> Result<()> {
        let matcher = self.glob.as_ref().map(matcher).transpose();
        let matcher = matcher.map_err(|error| usage(error.to_string()))?;
        let matches = |name: &str| {
            matcher.as_ref().is_none_or(|m| m.is_match(name) || m.is_match(&*Files::compose(name)))
        };
        let files = files.filter(|file| matches(&file.name));

        let mut out = BufWriter::new(io::stdout().lock());
        if self.json {
            let mut json = serde_json::Serializer::with_formatter(&mut out, SafeJson);
            json.collect_seq(files).map_err(io::Error::from)?;
            writeln!(out)?;
        } else {
            for file in files {
                writeln!(out, "{:>7}  {:>10}  {}", file.id, size(file.size), Escaped(&file.name))?;
            }
        }
        Ok(out.flush()?)
    }
}

/// Matches `glob` as it was typed, and as `fetch` reads it: in NFC, and as a path.
fn matcher(glob: &Glob) -> Result<GlobSet, globset::Error> {
    let composed = Files::compose(glob.glob().trim_start_matches("./"));
    let is_folder = composed.is_empty() || composed.ends_with('/');
    let as_path = Glob::new(&format!("{composed}{}", if is_folder { "*" } else { "" }))?;
    GlobSetBuilder::new().add(glob.clone()).add(as_path).build()
}
