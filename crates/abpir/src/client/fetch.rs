use std::{
    io::{self, BufReader, Write},
    path::PathBuf,
};

use abpir_client::{ClientBuilder, Fetch, Folder, Item, Report, Summary};
use anyhow::Result;
use clap::ArgGroup;
use serde::Serialize;

use super::{cost_line, print_files, warn_of};
use crate::{
    exit::usage,
    terminal::{advance, note, print_json, progress_bar, say},
    units::{count, size},
};

/// Fetch files by name, folder, glob or id
#[derive(clap::Args)]
#[command(group = ArgGroup::new("wanted").required(true).multiple(true), after_help = "\
Examples:
  abpir-client fetch a.pdf docs/b.txt -o downloads
  abpir-client fetch docs/ '*.pdf' --cover 16
  abpir-client fetch --ids 3,7
  abpir-client fetch --ids 3,7 --have mirror
  abpir-client fetch --ids 3 --cover 4 --dry-run
  abpir-client fetch notes.txt -o - | less")]
pub(super) struct Args {
    /// Files, folders and globs, where * also matches /. The last two need --cover or --reveal-size
    #[arg(value_name = "NAME_OR_GLOB", group = "wanted")]
    paths: Vec<String>,

    /// Ids and ranges of ids, such as 3,7,10-12
    #[arg(long, value_name = "IDS", group = "wanted", allow_negative_numbers = true)]
    ids: Vec<String>,

    /// Names as `list` shows them, joined by commas; never folders or globs
    #[arg(long, value_name = "NAMES", group = "wanted")]
    names: Vec<String>,

    /// The folder to write to, or - to send one file to stdout once it is verified
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    out: PathBuf,

    /// Replace files that exist
    #[arg(long)]
    force: bool,

    /// Fetch only about as much as the files need; the servers learn how much
    #[arg(long)]
    reveal_size: bool,

    /// Download less by using the store's files in this folder; the servers learn how much it holds
    #[arg(long, value_name = "DIR")]
    have: Option<PathBuf>,

    /// Show the cost and send no query
    #[arg(long)]
    dry_run: bool,

    /// Print an object with the scheme, the bytes and the items
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a Report,
    items: &'a [Item],
    #[serde(skip_serializing_if = "Option::is_none")]
    alike: Option<usize>,
}

impl Args {
    pub(super) async fn run(self, client: ClientBuilder) -> Result<()> {
        let to_stdout = self.out.as_os_str() == "-" && !self.dry_run;
        if to_stdout && self.json {
            return Err(usage("--out - and --json both need stdout; drop one"));
        }
        let fetch = Fetch::new().reveal_size(self.reveal_size).single(to_stdout).paths(&self.paths);
        let fetch = self.ids.iter().fold(fetch, |fetch, list| fetch.id_list(list));
        let fetch = self.names.iter().fold(fetch, |fetch, list| fetch.name_list(list));
        let fetch = self.have.iter().fold(fetch, Fetch::have);
        // The bar goes with the client, before anything is printed.
        let client = client.on_progress(advance(progress_bar("fetching"))).build()?;

        if to_stdout {
            let download = client.fetch(&fetch).await?;
            drop(client);
            for (_, reader) in download.files() {
                io::copy(&mut BufReader::with_capacity(1 << 20, reader), &mut io::stdout().lock())?;
            }
            io::stdout().flush()?;
            self.remark(download.summary());
            note!("{}", cost_line(download.summary().report()));
            return Ok(());
        }

        let summary = match self.dry_run {
            true => client.estimate(&fetch).await?,
            false => client.save(&fetch, &Folder::new(&self.out).overwrite(self.force)).await?,
        };
        drop(client);
        self.remark(&summary);
        if self.json {
            return Ok(print_json(&Json {
                report: summary.report(),
                items: summary.items(),
                alike: summary.alike(),
            })?);
        }
        let verb = if self.dry_run { "would fetch" } else { "wrote" };
        print_files(verb, &self.out, summary.items())?;
        say!("{}", cost_line(summary.report()));
        Ok(())
    }

    fn remark(&self, summary: &Summary) {
        let report = summary.report();
        warn_of(report.problems(), report.is_outdated());
        if self.have.is_some() {
            note!(
                "--have: the servers may learn that this client holds {}",
                count(report.held(), "message")
            );
        }
        let Some(alike) = summary.alike() else { return };
        let revealed = report.message_size().saturating_mul(report.demand() as u64);
        let hint = match !self.paths.is_empty() && summary.items().len() > self.paths.len() {
            true => "the number and the size of the files, and so at a folder or a glob".into(),
            false => format!("the size; {} of the store would look alike", count(alike, "file")),
        };
        note!(
            "--reveal-size: the servers see a demand of {} ({}), which hints at {hint}",
            count(report.demand(), "message"),
            size(revealed),
        );
    }
}
