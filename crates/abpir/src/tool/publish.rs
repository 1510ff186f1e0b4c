use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use abpir_release::{Published, Publishing};
use abpir_store::Escaped;
use anyhow::Result;

use crate::{
    exit::usage,
    terminal::say,
    units::{count, parse_validity, size},
};

/// Sign a store as the next release, in a folder that any web server can hand out
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  abpir publish list.store --key list.key --to /var/www/list --keep 7
  abpir publish list.store --key new.key --replaces list.key --to /var/www/list

To publish the same store again renews its expiry.")]
pub(super) struct Args {
    /// The store
    store: PathBuf,

    /// The secret key from `abpir keygen`; the release is noted in its file
    #[arg(long, value_name = "NAME.key")]
    key: PathBuf,

    /// The folder of this key's releases
    #[arg(long, value_name = "FOLDER")]
    to: PathBuf,

    /// How long clients accept it; publish again well before then
    #[arg(long, value_name = "TIME", default_value = "7d", value_parser = parse_validity)]
    valid_for: Duration,

    /// Remove all but so many releases, this one included [default: keep all]
    #[arg(long, value_name = "COUNT")]
    keep: Option<NonZeroUsize>,

    /// The series' key so far, which hands over to --key
    #[arg(long, value_name = "OLD.key")]
    replaces: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        self.check_keys_stay_private()?;
        let Published { release, is_renewal, pruned } = Publishing {
            store: &self.store,
            key: &self.key,
            replaces: self.replaces.as_deref(),
            folder: &self.to,
            valid_for: self.valid_for,
            keep: self.keep.map_or(usize::MAX, NonZeroUsize::get),
        }
        .run()?;
        let (verb, folder) = (if is_renewal { "renewed" } else { "published" }, self.to.display());
        say!(
            "{verb} version {} in {}, valid until {}",
            release.version,
            Escaped(folder),
            release.expires
        );
        if let Some(delta) = release.deltas.first().filter(|_| !is_renewal) {
            let whole = size(release.header.file_len());
            say!("a replica that is up to date downloads {} in place of {whole}", size(delta.size));
        }
        if pruned > 0 {
            say!("removed {}", count(pruned, "old release"));
        }
        say!("digest {}", release.header.digest());
        Ok(())
    }

    fn check_keys_stay_private(&self) -> Result<()> {
        let Ok(folder) = self.to.canonicalize() else { return Ok(()) };
        let is_inside =
            |key: &&PathBuf| key.canonicalize().is_ok_and(|key| key.starts_with(&folder));
        match [&self.key].into_iter().chain(&self.replaces).find(is_inside) {
            Some(key) => Err(usage(format!(
                "{} is inside --to, where everyone could download it; choose a folder without it",
                Escaped(key.display())
            ))),
            None => Ok(()),
        }
    }
}
