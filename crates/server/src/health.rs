//! Keeps the gRPC health service up to date.

use std::{sync::Arc, time::Duration};

use tonic_health::{ServingStatus, server::HealthReporter};

use crate::{refusal::Refusal, state::State};

const CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// The name under which a health check asks about the server as a whole.
const WHOLE_SERVER: &str = "";

/// Reports each change in whether there is a store to serve.
pub(crate) async fn report(state: Arc<State>, reporter: HealthReporter) {
    let mut reported = None;
    loop {
        let status = match state.stores() {
            Ok(_) => ServingStatus::Serving,
            Err(_) => ServingStatus::NotServing,
        };
        if reported != Some(status) {
            if status == ServingStatus::NotServing {
                tracing::error!("{}", Refusal::Overwritten);
            }
            reporter.set_service_status(WHOLE_SERVER, status).await;
            reporter.set_service_status(abpir_proto::SERVICE, status).await;
            reported = Some(status);
        }
        tokio::time::sleep(CHECK_INTERVAL).await;
    }
}
