use std::{
    fs::File,
    io::Write,
    path::PathBuf,
    time::{Duration, SystemTime},
};

use abpir_store::{Escaped, system::create_private_file};
use anyhow::{Context, Result};
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};

use super::{cannot_write, create_folder};
use crate::{exit::usage, terminal::say};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// Make a trial CA, server certificates and a client certificate
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Example:
  abpir certs --out certs
  abpir-server --store files.store --tls-cert certs/server-1.pem --tls-key certs/server-1.key
  abpir-client list --ca certs/ca.pem

They last 90 days, and the CA's key is thrown away. Whoever holds all the server keys can read all
the links, so real operators each get their own.")]
pub(super) struct Args {
    /// The folder to write them to
    #[arg(long, value_name = "DIR", default_value = "certs")]
    out: PathBuf,

    /// How many server certificates to make
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    servers: u8,

    /// The host names and IP addresses that each is valid for
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "localhost,127.0.0.1,::1"
    )]
    hosts: Vec<String>,
}

impl Args {
    pub(super) fn run(self) -> Result<()> {
        let mut authority = params("abpir trial CA", Vec::new())?;
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let key = KeyPair::generate()?;
        let mut files = vec![("ca.pem".to_owned(), authority.self_signed(&key)?.pem())];
        let issuer = Issuer::new(authority, key);

        let hosts: Vec<String> = self.hosts.iter().map(|host| host.trim().into()).collect();
        let server =
            |n| (format!("server-{n}"), hosts.clone(), ExtendedKeyUsagePurpose::ServerAuth);
        let client = ("client".into(), Vec::new(), ExtendedKeyUsagePurpose::ClientAuth);
        for (name, hosts, purpose) in (1..=self.servers).map(server).chain([client]) {
            let (mut leaf, key) =
                (params(&format!("abpir trial {name}"), hosts)?, KeyPair::generate()?);
            leaf.extended_key_usages = vec![purpose];
            leaf.use_authority_key_identifier_extension = true;
            files.push((format!("{name}.pem"), leaf.signed_by(&key, &issuer)?.pem()));
            files.push((format!("{name}.key"), key.serialize_pem()));
        }

        if let Some(taken) =
            files.iter().map(|file| self.out.join(&file.0)).find(|path| path.exists())
        {
            return Err(usage(format!(
                "{} exists; choose another --out",
                Escaped(taken.display())
            )));
        }
        create_folder(&self.out)?;
        for (name, pem) in &files {
            let path = self.out.join(name);
            let file = match name.ends_with(".key") {
                true => create_private_file(&path),
                false => File::create_new(&path),
            };
            file.and_then(|mut file| file.write_all(pem.as_bytes()))
                .with_context(|| cannot_write(&path))?;
        }
        for (name, _) in &files {
            say!("wrote {}", Escaped(self.out.join(name).display()));
        }
        Ok(())
    }
}

fn params(name: &str, hosts: Vec<String>) -> Result<CertificateParams> {
    let invalid = |_| usage("--hosts takes IP addresses and ASCII host names");
    let mut params = CertificateParams::new(hosts).map_err(invalid)?;
    params.distinguished_name.push(DnType::CommonName, name);
    params.not_before = (SystemTime::now() - DAY).into();
    params.not_after = (SystemTime::now() + 90 * DAY).into();
    Ok(params)
}
