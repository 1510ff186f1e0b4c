//! The flags of a shard, and of the front of several.

use std::path::PathBuf;

use abpir_server::{Role, ShardTls};
use abpir_store::Part;
use abpir_tls::BadFile;
use anyhow::Result;

use crate::exit::{read, usage};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "A replica over several machines")]
pub(super) struct ShardArgs {
    /// In place of --store, serve this file of `abpir split` to fronts
    #[arg(long, env = "ABPIR_SHARD", value_name = "FILE", conflicts_with_all = ["store", "follow"])]
    pub(super) shard: Option<PathBuf>,

    /// With --follow, download only shard I, from 0, of N, and serve it to fronts
    #[arg(long, env = "ABPIR_PART", value_name = "I/N", requires = "follow", conflicts_with_all = ["store", "shard", "shards"])]
    pub(super) part: Option<Part>,

    /// In place of --store, be the front of these shards. A name may lead to several copies or shards
    #[arg(
        long,
        env = "ABPIR_SHARDS",
        value_name = "HOST:PORT,...",
        value_delimiter = ',',
        conflicts_with_all = ["store", "shard", "follow", "previous_store", "skip_verify"]
    )]
    shards: Vec<String>,

    /// The PEM authority of the shards' certificates, which shards off loopback need
    #[arg(long, env = "ABPIR_SHARD_CA", value_name = "FILE", requires_all = ["shards", "shard_cert", "shard_key"])]
    shard_ca: Option<PathBuf>,

    /// The PEM certificate that the front shows them
    #[arg(long, env = "ABPIR_SHARD_CERT", value_name = "FILE", requires = "shard_ca")]
    shard_cert: Option<PathBuf>,

    /// Its PEM key
    #[arg(long, env = "ABPIR_SHARD_KEY", value_name = "FILE", requires = "shard_ca")]
    shard_key: Option<PathBuf>,

    /// Expect this name in the shards' certificates instead of their hosts'
    #[arg(long, env = "ABPIR_SHARD_TLS_NAME", value_name = "NAME", requires = "shard_ca")]
    shard_tls_name: Option<String>,
}

impl ShardArgs {
    pub(super) fn is_shard(&self) -> bool {
        self.shard.is_some() || self.part.is_some()
    }

    pub(super) fn role(&self) -> Result<Role> {
        Ok(match self.shards.is_empty() {
            false => Role::Front { shards: self.shards.clone(), tls: self.load_tls()? },
            true if self.is_shard() => Role::Shard,
            true => Role::Whole,
        })
    }

    /// Reads the front's files, if there are any.
    pub(super) fn load_tls(&self) -> Result<Option<ShardTls>> {
        let (Some(ca), Some(certificate), Some(key)) =
            (&self.shard_ca, &self.shard_cert, &self.shard_key)
        else {
            return Ok(None);
        };
        let config =
            abpir_tls::client_config(Some(&read(ca)?), Some((&read(certificate)?, &read(key)?)));
        let config = config.map_err(|cause| {
            let flags = if let BadFile::NoAuthority = cause {
                "--shard-ca"
            } else {
                "--shard-cert and --shard-key"
            };
            usage(format!("cannot use {flags}: {cause}"))
        })?;
        Ok(Some(ShardTls { config, name: self.shard_tls_name.clone() }))
    }
}
