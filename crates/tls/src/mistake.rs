//! What a failed handshake says about how the two ends are set up.

use std::io;

use rustls::{AlertDescription, CertificateError, Error};

/// Why two ends did not agree on TLS, as one of them sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// This end speaks TLS, and the other does not.
    TheySpeakPlaintext,
    /// The other end speaks TLS, and this one does not.
    TheySpeakTls,
    /// The server wants a client certificate, and got none.
    NoClientCertificate,
    /// This end refused the other's certificate.
    TheirCertificate(Flaw),
    /// The other end refused this one's. An alert tells only some flaws apart.
    OurCertificate(Flaw),
    /// They share no version, cipher or protocol, or one of them broke the rules of TLS.
    Incompatible,
    /// The other end broke off for another cause, with the alert of this name.
    Rejected(&'static str),
}

/// What is wrong with a certificate. Each text goes on from the words "the certificate".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Flaw {
    #[error("is not from a trusted authority, or comes without its chain")]
    UnknownIssuer,
    #[error("has expired or is not yet valid, unless a clock is wrong")]
    OutOfDate,
    #[error("is not valid for the name that was asked for, which must be in its subjectAltName")]
    WrongName,
    #[error("names no host; make it again with a subjectAltName, such as DNS:HOST or IP:ADDRESS")]
    Nameless,
    #[error(
        "is that of an authority, as `openssl req -x509` makes by default; make it again with \
         `-addext basicConstraints=critical,CA:FALSE -addext subjectAltName=DNS:HOST`, with IP: for \
         DNS: if the host is an address"
    )]
    Authority,
    #[error(
        "has X.509 version 1; sign it again with an extension, as with `openssl x509 -req -extfile \
         <(echo basicConstraints=CA:FALSE)`, and for a server with its subjectAltName"
    )]
    Version1,
    #[error("is not meant for this use: check its extendedKeyUsage")]
    WrongPurpose,
    #[error("is not acceptable, for a reason that the other end can tell")]
    Untold,
    #[error("is malformed, or uses an algorithm that is weak or not supported")]
    Malformed,
}

impl Mistake {
    /// The mistake behind an error of a TLS stream; `None` if only the connection failed.
    pub fn of(error: &io::Error) -> Option<Self> {
        Some(match error.get_ref()?.downcast_ref()? {
            Error::InvalidMessage(rustls::InvalidMessage::InvalidContentType) => {
                Self::TheySpeakPlaintext
            }
            Error::NoCertificatesPresented => Self::NoClientCertificate,
            Error::InvalidCertificate(error) => Self::TheirCertificate(Flaw::of(error)),
            Error::AlertReceived(alert) => Self::of_alert(*alert),
            _ => Self::Incompatible,
        })
    }

    /// The mistake that the `first` bytes on a plaintext connection show: those of a TLS alert or
    /// handshake, where HTTP/2 has a preface or a short frame.
    pub fn in_plaintext(first: &[u8]) -> Option<Self> {
        matches!(first, [21 | 22, 3, ..]).then_some(Self::TheySpeakTls)
    }

    fn of_alert(alert: AlertDescription) -> Self {
        use AlertDescription as Alert;
        Self::OurCertificate(match alert {
            Alert::CertificateRequired => return Self::NoClientCertificate,
            // The second is for an authority that has a trusted one's name and another key.
            Alert::UnknownCA | Alert::DecryptError => Flaw::UnknownIssuer,
            Alert::CertificateExpired => Flaw::OutOfDate,
            Alert::UnsupportedCertificate => Flaw::WrongPurpose,
            Alert::BadCertificate | Alert::CertificateUnknown | Alert::CertificateRevoked => {
                Flaw::Untold
            }
            Alert::HandshakeFailure
            | Alert::ProtocolVersion
            | Alert::InsufficientSecurity
            | Alert::NoApplicationProtocol => return Self::Incompatible,
            other => return Self::Rejected(other.as_str().unwrap_or("unknown")),
        })
    }
}

impl Flaw {
    fn of(error: &CertificateError) -> Self {
        use CertificateError as Error;
        match error {
            Error::UnknownIssuer | Error::BadSignature => Self::UnknownIssuer,
            Error::Expired
            | Error::ExpiredContext { .. }
            | Error::NotValidYet
            | Error::NotValidYetContext { .. } => Self::OutOfDate,
            Error::NotValidForName | Error::NotValidForNameContext { .. } => Self::WrongName,
            Error::InvalidPurpose | Error::InvalidPurposeContext { .. } => Self::WrongPurpose,
            Error::Other(other) => match other.0.downcast_ref() {
                Some(webpki::Error::CaUsedAsEndEntity) => Self::Authority,
                Some(webpki::Error::UnsupportedCertVersion) => Self::Version1,
                _ => Self::Malformed,
            },
            _ => Self::Malformed,
        }
    }
}
