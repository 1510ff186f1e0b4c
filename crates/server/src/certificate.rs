//! What the log says of the server's own certificate.

use abpir_tls::{Flaw, ServerTls};
use humantime::format_rfc3339_seconds as date;

/// Logs when the certificate expires, and anything that will make clients refuse it.
pub fn report_certificate(tls: &ServerTls) {
    let (valid_from, expires) = (date(tls.valid_from), date(tls.valid_until));
    match tls.flaw() {
        None => tracing::info!(%expires, "loaded a certificate"),
        Some(flaw @ Flaw::OutOfDate) => {
            tracing::error!(%valid_from, %expires, "the certificate {flaw}; renew it and send SIGHUP");
        }
        Some(flaw) => tracing::error!(%expires, "clients will find that the certificate {flaw}"),
    }
}
