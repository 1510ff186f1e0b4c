//! One server for the length of a fetch, over however many connections that takes.

use std::{
    collections::HashMap,
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use abpir_planner::Limits;
use abpir_proto::{MAX_REPLICA_ID_BYTES, v1::GetInfoRequest};
use abpir_store::Header;
use tokio_util::task::AbortOnDropHandle;

use super::link::{Link, TLS_HINT};
use crate::{Digest, Problem, error::Fault, server::Target};

/// The most stores that a server may list.
const MAX_STORES: usize = 16;

pub(crate) struct Lane {
    dialer: Dialer,
    /// A task, so that a slow server goes on connecting while the fetch starts without it.
    connecting: Option<AbortOnDropHandle<Result<Greeted, Fault>>>,
    pub(super) greeted: Option<Greeted>,
    /// Why the server is out of the fetch.
    pub(crate) fault: Option<Fault>,
}

/// A connection whose server has said who it is and what it holds.
pub(super) struct Greeted {
    pub(super) link: Link,
    pub(super) stores: Vec<Header>,
    pub(super) limits: Limits,
}

/// For each socket address and replica id met in this fetch, the listed address that led to it.
#[derive(Clone, Default)]
pub(super) struct Acquaintances(Arc<Mutex<HashMap<Identity, String>>>);

#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Socket(SocketAddr),
    Replica(String),
}

#[derive(Clone)]
struct Dialer {
    target: Arc<Target>,
    timeout: Duration,
    acquaintances: Acquaintances,
}

impl Lane {
    pub(super) fn new(
        target: Arc<Target>,
        timeout: Duration,
        acquaintances: Acquaintances,
    ) -> Self {
        Self {
            dialer: Dialer { target, timeout, acquaintances },
            connecting: None,
            greeted: None,
            fault: None,
        }
    }

    /// The open connection, or a new one. Dropping the future loses nothing.
    pub(super) async fn connect(&mut self) -> Result<&Greeted, Fault> {
        let greeted = match self.greeted.take() {
            Some(greeted) => greeted,
            None => {
                let dial = || AbortOnDropHandle::new(tokio::spawn(self.dialer.clone().dial()));
                let result = self.connecting.get_or_insert_with(dial).await;
                self.connecting = None;
                result.map_err(|error| Fault::Unreachable(error.to_string()))??
            }
        };
        Ok(self.greeted.insert(greeted))
    }

    /// Takes the server out of the fetch.
    pub(crate) fn fail(&mut self, fault: Fault) {
        (self.connecting, self.greeted, self.fault) = (None, None, Some(fault));
    }

    pub(super) fn problem(&self) -> Option<Problem> {
        self.fault
            .clone()
            .map(|fault| Problem { address: self.dialer.target.address.clone(), fault })
    }
}

impl Greeted {
    /// The position of a store among the server's, 0 being the newest.
    pub(super) fn age(&self, digest: Digest) -> Result<usize, Fault> {
        let position = self.stores.iter().position(|header| header.digest() == digest);
        position.ok_or_else(|| Fault::OtherStore(self.stores.first().map(Header::digest)))
    }
}

impl Dialer {
    async fn dial(self) -> Result<Greeted, Fault> {
        let greeted = tokio::time::timeout(self.timeout, self.greet()).await;
        greeted.unwrap_or(Err(Fault::ConnectTimeout(self.timeout)))
    }

    async fn greet(&self) -> Result<Greeted, Fault> {
        let link = Link::open(&self.target).await?;
        self.claim(Identity::Socket(link.peer))?;
        let info =
            link.rpc().get_info(GetInfoRequest {}).await.map_err(|status| match status.into() {
                Fault::Dropped(text) => Fault::Unreachable(text + TLS_HINT),
                fault => fault,
            })?;
        let info = info.into_inner();
        let sound = (1..=MAX_REPLICA_ID_BYTES).contains(&info.replica_id.len())
            && (1..=MAX_STORES).contains(&info.store_headers.len());
        let limits =
            info.limits.filter(|_| sound).ok_or(Fault::Protocol("its info is malformed"))?;
        self.claim(Identity::Replica(info.replica_id))?;
        let stores =
            info.store_headers.iter().map(|bytes| Header::parse(bytes).map_err(Fault::Header));
        Ok(Greeted { link, stores: stores.collect::<Result<_, _>>()?, limits: limits.into() })
    }

    fn claim(&self, identity: Identity) -> Result<(), Fault> {
        let mut met = self.acquaintances.0.lock().unwrap_or_else(PoisonError::into_inner);
        match met.entry(identity).or_insert_with(|| self.target.address.clone()) {
            first if *first == self.target.address => Ok(()),
            first => Err(Fault::SameAs(first.clone())),
        }
    }
}
