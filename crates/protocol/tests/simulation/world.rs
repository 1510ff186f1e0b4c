//! Who the servers are, what they hold, and what the client is told to withstand.

use std::time::Duration;

use abpir_planner::Tolerance;
use abpir_protocol::{Connections, Settings, Trust};

use crate::{
    server::{SLOW, Server},
    stores::Packed,
};

#[derive(Clone)]
pub(crate) struct World {
    pub(crate) name: &'static str,
    pub(crate) old: &'static Packed,
    pub(crate) new: &'static Packed,
    /// The hostile ones come first.
    pub(crate) servers: Vec<Server>,
    pub(crate) settings: Settings,
    pub(crate) has_cache: bool,
    pub(crate) connections: Connections,
    /// If there is one, `old` is version 1 of a series and `new` is version 2.
    pub(crate) trust: Option<Trust>,
}

impl World {
    /// `count` servers of both stores. As many are hostile as may collude.
    pub(crate) fn new(
        name: &'static str,
        [old, new]: [&'static Packed; 2],
        count: usize,
        [t, b, u]: [u8; 3],
    ) -> Self {
        let server = |number: usize| Server {
            is_hostile: number < t.into(),
            id: format!("server {number}"),
            stores: vec![new, old],
            updates_at: None,
            greeting_delay: Duration::ZERO,
            answer_delay: Duration::ZERO,
        };
        let settings = Settings {
            addresses: (0..count).map(|number| number.to_string()).collect(),
            tolerance: Tolerance::default().with_collusion(t).with_byzantine(b).with_stragglers(u),
            connect_timeout: Duration::from_secs(1),
            idle_timeout: Duration::from_millis(1500),
            ..Settings::default()
        };
        let servers = (0..count).map(server).collect();
        Self {
            name,
            old,
            new,
            servers,
            settings,
            has_cache: false,
            connections: Connections::Own,
            trust: None,
        }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// The same for a client that connected a second ago, and has the catalogs.
    pub(crate) fn kept(self) -> Self {
        Self { connections: Connections::Kept, has_cache: true, ..self }
    }

    /// The same for a page.
    pub(crate) fn pooled(mut self) -> Self {
        (self.connections, self.settings.slowness) = (Connections::Pooled, 4);
        self
    }

    /// Whether no script can make a fetch fail: there are no more hostile servers than may lie.
    pub(crate) fn withstands_every_script(&self) -> bool {
        let hostile = self.servers.iter().filter(|server| server.is_hostile).count();
        hostile <= self.settings.tolerance.byzantine.into()
    }

    /// Worlds in which every honest server has the newer store as its newest.
    pub(crate) fn settled(stores: [&'static Packed; 2]) -> Vec<Self> {
        let [_, new] = stores;
        vec![
            Self::new("both stores", stores, 2, [1, 0, 0]),
            Self::new("one store", stores, 2, [1, 0, 0])
                .with(|w| w.servers.iter_mut().for_each(|server| server.stores = vec![new])),
            Self::new("collusion", stores, 3, [2, 0, 0]).with(|w| w.has_cache = true),
            Self::new("a straggler", stores, 3, [1, 0, 1])
                .with(|w| w.servers[2].answer_delay = SLOW / 2),
            Self::new("a liar", stores, 4, [1, 1, 0]).with(|w| w.servers[3].greeting_delay = SLOW),
            Self::new("T, B and U", stores, 6, [2, 1, 1]).with(|w| w.has_cache = true),
        ]
    }

    /// Those, and worlds in which the newer store is still being rolled out, or is not wanted;
    /// and some on shared connections.
    pub(crate) fn all(stores: [&'static Packed; 2]) -> Vec<Self> {
        let [old, new] = stores;
        let split =
            |w: &mut Self| (w.servers[1].stores, w.servers[2].stores) = (vec![old], vec![new]);
        let unsettled = [
            Self::new("split", stores, 3, [1, 0, 1]).with(split),
            Self::new("split and slow", stores, 3, [1, 0, 1])
                .with(split)
                .with(|w| w.servers[2].greeting_delay = SLOW),
            Self::new("an update", stores, 2, [1, 0, 0]).with(|w| {
                (w.servers[1].stores, w.servers[1].updates_at) = (vec![old], Some(SLOW / 2));
            }),
            Self::new("pinned", stores, 2, [1, 0, 0])
                .with(|w| w.settings.digest = Some(old.digest)),
            Self::new("kept", stores, 2, [1, 0, 0])
                .with(|w| w.servers.iter_mut().for_each(|server| server.stores = vec![new]))
                .kept(),
            Self::new("kept across an update", stores, 2, [1, 0, 0])
                .with(|w| (w.servers[1].stores, w.servers[1].updates_at) = (vec![old], Some(SLOW)))
                .kept(),
            Self::new("kept with a liar", stores, 4, [1, 1, 0]).kept(),
            Self::new("a browser", stores, 2, [1, 0, 0])
                .with(|w| w.servers.iter_mut().for_each(|server| server.stores = vec![new]))
                .pooled(),
        ];
        Self::settled(stores).into_iter().chain(unsettled).collect()
    }
}
