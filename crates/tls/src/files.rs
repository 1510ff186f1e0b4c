//! Certificates and keys in PEM files.

use std::time::{Duration, SystemTime};

use rustls::{
    RootCertStore,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    sign::CertifiedKey,
};
use x509_parser::{parse_x509_certificate, time::ASN1Time, x509::X509Version};

use crate::Flaw;

/// Why files cannot be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum BadFile {
    #[error("the authority's file holds no PEM certificate{FROM_DER}")]
    NoAuthority,
    #[error("this system has no root certificates; install ca-certificates, or name an authority")]
    NoSystemAuthority,
    #[error("the certificate's file holds no PEM certificate{FROM_DER}")]
    NoCertificate,
    #[error("the key's file holds no PEM key")]
    NoKey,
    #[error("the key is encrypted; `openssl pkey -in FILE` prints it without its password")]
    EncryptedKey,
    #[error("the key is unusable; use ECDSA P-256 or P-384, Ed25519, or RSA of 2,048 bits or more")]
    UnsupportedKey,
    #[error("the key does not belong to the certificate, which must be the first in its file")]
    WrongKey,
    #[error("the certificate {}", Flaw::Version1)]
    Version1,
    #[error("the certificate is unusable ({0})")]
    Unusable(rustls::Error),
}

const FROM_DER: &str = "; `openssl x509 -inform der -in FILE` converts one from DER";

/// A certificate with its chain and its key.
pub(crate) struct Identity {
    pub(crate) key: CertifiedKey,
    pub(crate) valid_from: SystemTime,
    pub(crate) valid_until: SystemTime,
    pub(crate) is_authority: bool,
    pub(crate) has_names: bool,
}

impl Identity {
    pub(crate) fn parse(
        certificate: &[u8],
        key: &[u8],
        provider: &CryptoProvider,
    ) -> Result<Self, BadFile> {
        let chain = certificates(certificate).ok_or(BadFile::NoCertificate)?;
        let (_, leaf) = parse_x509_certificate(&chain[0]).map_err(|_| BadFile::NoCertificate)?;
        if leaf.version() != X509Version::V3 {
            return Err(BadFile::Version1);
        }
        let key = CertifiedKey::from_der(chain.clone(), private_key(key)?, provider);
        Ok(Self {
            key: key.map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => BadFile::WrongKey,
                rustls::Error::General(_) => BadFile::UnsupportedKey,
                other => BadFile::Unusable(other),
            })?,
            valid_from: system_time(leaf.validity().not_before),
            valid_until: system_time(leaf.validity().not_after),
            is_authority: leaf.is_ca(),
            has_names: matches!(leaf.subject_alternative_name(), Ok(Some(_))),
        })
    }
}

pub(crate) fn authorities(pem: &[u8]) -> Result<RootCertStore, BadFile> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates(pem).unwrap_or_default());
    if roots.is_empty() { Err(BadFile::NoAuthority) } else { Ok(roots) }
}

/// One at least.
fn certificates(pem: &[u8]) -> Option<Vec<CertificateDer<'static>>> {
    let all = CertificateDer::pem_slice_iter(without_mark(pem)).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty())
}

fn private_key(pem: &[u8]) -> Result<PrivateKeyDer<'static>, BadFile> {
    let text = String::from_utf8_lossy(pem);
    let is_encrypted = text.contains("ENCRYPTED PRIVATE KEY") || text.contains("4,ENCRYPTED");
    PrivateKeyDer::from_pem_slice(without_mark(pem))
        .map_err(|_| if is_encrypted { BadFile::EncryptedKey } else { BadFile::NoKey })
}

/// Editors on Windows put a byte-order mark before the first line.
fn without_mark(pem: &[u8]) -> &[u8] {
    pem.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(pem)
}

fn system_time(time: ASN1Time) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(time.timestamp().try_into().unwrap_or(0))
}
