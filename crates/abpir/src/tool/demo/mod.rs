//! `abpir demo`: the whole system in one process, over real gRPC on loopback.

mod files;

use std::{
    fs, future,
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::Duration,
};

use abpir_client::{Client, Fetch, Folder, Scheme};
use abpir_planner::Shape;
use abpir_scheme::{Query, read_sums};
use abpir_server::{Config, Observer, Server};
use abpir_store::{Escaped, Store, pack_files};
use anyhow::{Context, Result, ensure};

use super::{cannot_write, costs::describe, create_folder, plan::write_sum};
use crate::{
    client::cost_line,
    exit::usage,
    terminal::say,
    units::{count, number, size},
};

const SERVERS: usize = 3;
const WANTED: [u64; 2] = [3, 7];

/// Fetch two of seven files from three servers on this machine, and show what one server saw
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:\n  abpir demo\n  abpir demo --files-only --dir ./data")]
pub(super) struct Args {
    /// A new or empty folder to work in [default: a new temporary one, which is kept]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,

    /// Only write the seven files into --dir
    #[arg(long, requires = "dir")]
    files_only: bool,
}

impl Args {
    pub(super) async fn run(self) -> Result<()> {
        let root = match self.dir {
            Some(dir) if dir.read_dir().is_ok_and(|mut entries| entries.next().is_some()) => {
                return Err(usage(format!(
                    "{} is not empty; choose another --dir",
                    Escaped(dir.display())
                )));
            }
            Some(dir) => dir,
            None => tempfile::Builder::new()
                .prefix("abpir-demo-")
                .tempdir()
                .context("cannot make a temporary folder; give --dir")?
                .keep(),
        };
        if self.files_only {
            return write_files(&root);
        }
        let (originals, store, fetched) =
            (root.join("files"), root.join("demo.store"), root.join("fetched"));
        write_files(&originals)?;
        let catalog = pack_files(&originals, &store, None, &|_, _| {})?.catalog;
        say!("\nPacked {}.", describe(&catalog));

        let seen = Arc::new(OnceLock::new());
        let mut client = Client::builder().scheme(Scheme::Lp);
        for number in 1..=SERVERS {
            let seen = seen.clone();
            let observe =
                move |shape: &Shape, query: &Query| drop(seen.set((shape.clone(), query.clone())));
            let config = Config {
                observer: (number == 1).then(|| Observer(Arc::new(observe))),
                ..Config::default()
            };
            let server = Server::bind(
                SocketAddr::from((Ipv4Addr::LOCALHOST, 0)),
                vec![Store::open(&store)?],
                config,
            )
            .await?;
            say!("Server {number} listens on {}.", server.address());
            client = client.server(abpir_client::Server::new(server.address().to_string()));
            tokio::spawn(server.run(future::pending(), Duration::ZERO));
        }

        say!("\nFetching ids {} and {}:", WANTED[0], WANTED[1]);
        let summary =
            client.build()?.save(&Fetch::new().ids(WANTED), &Folder::new(&fetched)).await?;
        for item in summary.items() {
            let copy = fetched.join(item.name());
            ensure!(
                fs::read(&copy)? == fs::read(originals.join(item.name()))?,
                "{} differs",
                item.name()
            );
            say!("  {} matches the original, byte for byte", Escaped(copy.display()));
        }
        say!("  {}", cost_line(summary.report()));

        let (shape, query) = seen.get().context("server 1 got no query")?;
        show(shape, query, catalog.header().messages())
    }
}

fn write_files(folder: &Path) -> Result<()> {
    create_folder(folder)?;
    let files = files::generate();
    for (name, bytes) in &files {
        fs::write(folder.join(name), bytes).with_context(|| cannot_write(folder))?;
    }
    say!("Seven files in {}:", Escaped(folder.display()));
    for (name, bytes) in &files {
        say!("  {name:<20} {:>10}", size(bytes.len() as u64));
    }
    Ok(())
}

fn show(shape: &Shape, query: &Query, messages: usize) -> Result<()> {
    let sums = read_sums(shape, messages, query.clone())?;
    say!(
        "\nServer 1 saw a request for {} of subpackets of the messages a to g:",
        count(sums.len(), "XOR sum")
    );
    for alike in sums.chunk_by(|a, b| a.len() == b.len()) {
        let samples: Vec<_> =
            alike.iter().step_by(alike.len().div_ceil(3)).map(write_sum).collect();
        say!(
            "  {:>5} with {:<8} {}, ...",
            number(alike.len()),
            count(alike[0].len(), "term"),
            samples.join(", ")
        );
    }
    let mut touched = vec![0; messages];
    sums.iter().flatten().for_each(|(message, _)| touched[message.0] += 1);
    say!("Subpackets asked of each message: {touched:?}.");
    say!("The pattern is the same, and the numbers are as random, whichever two files are wanted.");
    Ok(())
}
