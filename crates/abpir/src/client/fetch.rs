use std::{
    io::{self, BufReader, Write},
    path::PathBuf,
};

use abpir_client::{ClientBuilder, Fetch, Folder, Item, Report, Summary};
use abpir_store::Escaped;
use anyhow::Result;
use clap::ArgGroup;
use serde::Serialize;

use super::{cost_line, warn_of};
use crate::{
    exit::usage,
    terminal::{advance, note, print_json, progress_bar, say},
    units::{count, size},
};

/// Fetch files by id or name
#[derive(clap::Args)]
#[command(group = ArgGroup::new("wanted").required(true).multiple(true), after_help = "\
Examples:
  abpir-client fetch --ids 3,7
  abpir-client fetch --names a.pdf,docs/b.txt --out downloads
  abpir-client fetch --ids 3 --cover 4 --dry-run
  abpir-client fetch --names notes.txt --out - | less")]
pub(super) struct Args {
    /// Ids and ranges of ids, such as 3,7,10-12
    #[arg(long, value_name = "IDS", group = "wanted", allow_negative_numbers = true)]
    ids: Vec<String>,

    /// Names as `list` shows them, joined by commas
    #[arg(long, value_name = "NAMES", group = "wanted")]
    names: Vec<String>,

    /// The folder to write to, or - to send one file to stdout once it is verified
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,

    /// Replace files that exist
    #[arg(long)]
    force: bool,

    /// Where files span messages, fetch only about as much as they need; the servers learn how much
    #[arg(long)]
    reveal_size: bool,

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
        let fetch = Fetch::new().reveal_size(self.reveal_size).single(to_stdout);
        let fetch = self.ids.iter().fold(fetch, |fetch, list| fetch.id_list(list));
        let fetch = self.names.iter().fold(fetch, |fetch, list| fetch.name_list(list));
        // The bar goes with the client, before anything is printed.
        let client = client.on_progress(advance(progress_bar("fetching"))).build()?;

        if to_stdout {
            let download = client.fetch(&fetch).await?;
            drop(client);
            for (_, reader) in download.files() {
                io::copy(&mut BufReader::with_capacity(1 << 20, reader), &mut io::stdout().lock())?;
            }
            io::stdout().flush()?;
            remark(download.summary());
            note!("{}", cost_line(download.summary().report()));
            return Ok(());
        }

        let summary = match self.dry_run {
            true => client.estimate(&fetch).await?,
            false => client.save(&fetch, &Folder::new(&self.out).overwrite(self.force)).await?,
        };
        drop(client);
        remark(&summary);
        if self.json {
            return Ok(print_json(&Json {
                report: summary.report(),
                items: summary.items(),
                alike: summary.alike(),
            })?);
        }
        let verb = if self.dry_run { "would fetch" } else { "wrote" };
        for item in summary.items() {
            let path = self.out.join(item.name());
            say!(
                "{verb} {} ({})",
                Escaped(path.strip_prefix(".").unwrap_or(&path).display()),
                size(item.size())
            );
        }
        say!("{}", cost_line(summary.report()));
        Ok(())
    }
}

fn remark(summary: &Summary) {
    let report = summary.report();
    warn_of(report.problems(), report.is_outdated());
    if let Some(alike) = summary.alike() {
        let revealed = report.message_size().saturating_mul(report.demand() as u64);
        note!(
            "--reveal-size: the servers see a demand of {} ({}), which hints at the size; {} of the store would look alike",
            count(report.demand(), "message"),
            size(revealed),
            count(alike, "file"),
        );
    }
}
