//! Notices what happens to a server without any call: to the files of its stores, and to the date.

use std::{sync::Arc, time::Duration};

use abpir_store::Condition;

use crate::{certificate::report_certificate, refusal::Refusal, state::State};

const INTERVAL: Duration = Duration::from_millis(500);

pub(crate) async fn run(state: Arc<State>) {
    let (mut was_overwritten, mut was_in_date) = (false, false);
    loop {
        let stores = state.stores();
        let is_overwritten = matches!(stores, Err(Refusal::Overwritten));
        if is_overwritten && !was_overwritten {
            tracing::error!("{}", Refusal::Overwritten);
        }
        was_overwritten = is_overwritten;
        for store in stores.into_iter().flatten().filter(|s| s.condition() == Condition::Touched) {
            tracing::info!(digest = %store.header().digest(), "verifying a store whose file was touched");
            let _ = tokio::task::spawn_blocking(move || store.recheck()).await;
        }

        if let Some(tls) = state.tls() {
            if was_in_date && !tls.is_in_date() {
                report_certificate(&tls);
            }
            was_in_date = tls.is_in_date();
        }
        tokio::time::sleep(INTERVAL).await;
    }
}
