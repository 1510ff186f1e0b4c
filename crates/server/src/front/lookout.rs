//! Asking all shards, again and again, what they hold.

use std::{sync::Arc, time::Duration};

use abpir_proto::v1::GetInfoRequest;
use futures_util::future::join_all;
use tokio::time::timeout;
use tonic::Status;
use tracing::{error, info};

use super::{
    Front, Place,
    assembly::{ShardCopy, View},
    links::{cause_of, in_time},
};
use crate::sync::lock;

const INTERVAL: Duration = Duration::from_secs(1);
const INTERVAL_WHILE_UNHEALTHY: Duration = Duration::from_millis(200);
const FIRST_TRY: Duration = Duration::from_secs(1);

impl Front {
    pub(crate) async fn watch(self: Arc<Self>) {
        loop {
            let is_healthy = self.view().stores().is_ok();
            tokio::time::sleep(if is_healthy { INTERVAL } else { INTERVAL_WHILE_UNHEALTHY }).await;
            self.look_round().await;
        }
    }

    /// Asks every server behind every name once.
    pub(crate) async fn look_round(&self) {
        let replies = join_all((0..self.names.len()).map(|name| self.ask_name(name))).await;
        let names = self.names.iter().map(ToString::to_string);
        let view = Arc::new(View::new(names.zip(replies).collect(), &self.view()));
        for links in [&self.links, &self.lookout_links] {
            links.tidy(|place| view.copies.iter().any(|copy| copy.place == *place));
        }
        let before = std::mem::replace(&mut *lock(&self.view), view.clone());
        log_change(&before, &view);
    }

    /// The copies that answer under one name, or why there is none.
    async fn ask_name(&self, name: usize) -> Result<Vec<ShardCopy>, String> {
        let resolve = async { Ok(self.names[name].resolve().await?) };
        let (places, unresolved) = match in_time(resolve).await {
            Ok(addresses) => {
                (Vec::from_iter(addresses.into_iter().map(|address| Place { name, address })), None)
            }
            // The servers may be well while the resolver is not.
            Err(status) => {
                let view = self.view();
                let known = view.copies.iter().map(|copy| copy.place);
                (known.filter(|place| place.name == name).collect(), Some(status))
            }
        };
        let replies = join_all(places.into_iter().map(|place| self.ask(place))).await;
        let failure = unresolved.as_ref().or(replies.iter().find_map(|reply| reply.as_ref().err()));
        let cause = failure.map_or_else(|| "it has no address".into(), cause_of);
        let copies = Vec::from_iter(replies.into_iter().flatten());
        if copies.is_empty() { Err(cause) } else { Ok(copies) }
    }

    /// An old connection may be dead while its server is not, so a new one gets a second try.
    async fn ask(&self, place: Place) -> Result<ShardCopy, Status> {
        if let Ok(Ok(copy)) = timeout(FIRST_TRY, self.ask_once(place)).await {
            return Ok(copy);
        }
        in_time(self.ask_once(place)).await.inspect_err(|_| self.links.note_failure(place))
    }

    async fn ask_once(&self, place: Place) -> Result<ShardCopy, Status> {
        let link = self.lookout_links.take(&self.names[place.name], place).await?;
        let holdings = link.rpc().get_holdings(GetInfoRequest {}).await?.into_inner();
        self.lookout_links.give_back(link);
        ShardCopy::parse(place, holdings)
            .ok_or_else(|| Status::internal("its reply makes no sense"))
    }
}

fn log_change(before: &View, now: &View) {
    for fault in now.faults.iter().filter(|fault| !before.faults.contains(fault)) {
        error!(%fault, "cannot serve from the shards");
    }
    if now.waiting_since.is_some() && before.waiting_since.is_none() {
        info!("every shard has a newer store; waiting for the last copies");
    }
    let newest = |view: &View| Some(view.stores().ok()?[0].header.digest());
    if let Some(digest) = newest(now).filter(|&digest| Some(digest) != newest(before)) {
        info!(%digest, copies = now.copies.len(), "serving from the shards");
    }
}
