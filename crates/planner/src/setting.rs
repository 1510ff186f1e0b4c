use crate::{Error, MAX_MESSAGES, MAX_SERVERS, Tolerance};

/// The public values of a fetch: N, K, D, M and the faults to withstand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setting {
    pub(crate) servers: usize,
    pub(crate) messages: usize,
    pub(crate) demand: usize,
    pub(crate) held: usize,
    pub(crate) tolerance: Tolerance,
}

impl Setting {
    /// `demand` of `messages` messages from `servers` servers that all answer and never collude.
    pub fn new(servers: usize, messages: usize, demand: usize) -> Result<Self, Error> {
        Self::with_tolerance(servers, messages, demand, Tolerance::default())
    }

    /// The same among servers that may collude, lie or be missing.
    pub fn with_tolerance(
        servers: usize,
        messages: usize,
        demand: usize,
        tolerance: Tolerance,
    ) -> Result<Self, Error> {
        Self::check_servers(servers, tolerance)?;
        Ok(Self { servers, tolerance, ..Self::with_one_server(messages, demand)? })
    }

    /// The same from a single server, where only [`Scheme::All`](crate::Scheme::All) is private.
    pub fn with_one_server(messages: usize, demand: usize) -> Result<Self, Error> {
        if !(1..=MAX_MESSAGES).contains(&messages) {
            return Err(Error::Messages);
        }
        if !(1..=messages).contains(&demand) {
            return Err(Error::Demand { messages });
        }
        Ok(Self { servers: 1, messages, demand, held: 0, tolerance: Tolerance::default() })
    }

    /// The same for a client that has `held` of the messages already. Some may be wanted too.
    pub fn holding(self, held: usize) -> Result<Self, Error> {
        match held < self.messages {
            true => Ok(Self { held, ..self }),
            false => Err(Error::Held { messages: self.messages }),
        }
    }

    /// Whether so many servers can give that tolerance, which is known before any store is.
    pub fn check_servers(servers: usize, tolerance: Tolerance) -> Result<(), Error> {
        if !(2..=MAX_SERVERS).contains(&servers) {
            Err(Error::Servers(servers))
        } else if tolerance.collusion == 0 {
            Err(Error::NoCollusion)
        } else if servers < tolerance.servers_needed() {
            Err(Error::TooFewServers { servers, tolerance })
        } else {
            Ok(())
        }
    }

    /// N, the number of servers.
    pub fn servers(&self) -> usize {
        self.servers
    }

    /// K, the number of messages in the store.
    pub fn messages(&self) -> usize {
        self.messages
    }

    /// D, the number of messages fetched.
    pub fn demand(&self) -> usize {
        self.demand
    }

    /// M, the number of messages that the client holds.
    pub fn held(&self) -> usize {
        self.held
    }

    /// The faults to withstand.
    pub fn tolerance(&self) -> Tolerance {
        self.tolerance
    }
}
