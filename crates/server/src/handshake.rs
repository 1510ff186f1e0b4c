//! Telling the operator why clients fail at TLS. No client's address is kept or logged.

use std::{
    collections::HashMap,
    sync::Mutex,
    time::{Duration, Instant},
};

use abpir_tls::{Flaw, Mistake};

use crate::{metrics::Labelled, sync::lock};

/// Anyone can fail a handshake, so the log has each reason at most this often.
const LOG_INTERVAL: Duration = Duration::from_secs(60);

/// The values of the metric's label. All start at 0, so that the first failure shows as a rise.
const REASONS: [&str; 8] = [
    "plaintext_client",
    "tls_client",
    "no_client_certificate",
    "client_issuer",
    "client_certificate",
    "server_issuer",
    "server_certificate",
    "incompatible",
];

#[derive(Debug)]
pub(crate) struct Handshakes {
    failures: Labelled,
    logged_at: Mutex<HashMap<String, Instant>>,
}

impl Handshakes {
    pub(crate) fn new(failures: Labelled) -> Self {
        REASONS.iter().for_each(|&reason| drop(failures.get_or_create(&[("reason", reason)])));
        Self { failures, logged_at: Mutex::default() }
    }

    pub(crate) fn note(&self, mistake: Mistake) {
        let (reason, words) = (reason(mistake), words(mistake));
        self.failures.get_or_create(&[("reason", reason)]).inc();
        let mut logged_at = lock(&self.logged_at);
        if logged_at.get(&words).is_none_or(|time| time.elapsed() >= LOG_INTERVAL) {
            tracing::warn!(reason, "{words}");
            logged_at.insert(words, Instant::now());
        }
    }
}

fn reason(mistake: Mistake) -> &'static str {
    match mistake {
        Mistake::TheySpeakPlaintext => "plaintext_client",
        Mistake::TheySpeakTls => "tls_client",
        Mistake::NoClientCertificate => "no_client_certificate",
        Mistake::TheirCertificate(Flaw::UnknownIssuer) => "client_issuer",
        Mistake::TheirCertificate(_) => "client_certificate",
        Mistake::OurCertificate(Flaw::UnknownIssuer) => "server_issuer",
        Mistake::OurCertificate(_) => "server_certificate",
        Mistake::Incompatible | Mistake::Rejected(_) => "incompatible",
    }
}

fn words(mistake: Mistake) -> String {
    match mistake {
        Mistake::TheySpeakPlaintext => {
            "a client spoke plaintext, and this server expects TLS".into()
        }
        Mistake::TheySpeakTls => "a client spoke TLS, and this server has no certificate".into(),
        Mistake::NoClientCertificate => {
            "a client showed no certificate, and one is required".into()
        }
        Mistake::TheirCertificate(flaw) => format!("a client's certificate {flaw}"),
        Mistake::OurCertificate(Flaw::Untold) => {
            "a client refused this server's certificate; it may have asked for another name".into()
        }
        Mistake::OurCertificate(flaw) => {
            format!("a client finds that this server's certificate {flaw}")
        }
        Mistake::Rejected(alert) => format!("a client broke off with the TLS alert {alert}"),
        Mistake::Incompatible => {
            "a client shares no version of TLS, no cipher or no protocol with this server".into()
        }
    }
}
