use crate::Error;

/// The most servers in a fetch: GF(2^8) has 255 nonzero points to give them.
pub(crate) const MAX_SERVERS: usize = 255;

/// The most messages in a store.
pub const MAX_MESSAGES: usize = 1 << 28;

/// The largest message, in bytes.
pub const MAX_MESSAGE_SIZE: u64 = 1 << 40;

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

/// How many servers may collude, lie or be missing. The default is 1, 0 and 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tolerance {
    /// T: any so many servers together learn nothing of what is fetched.
    pub collusion: u8,
    /// B: so many servers may answer wrongly.
    pub byzantine: u8,
    /// U: so many servers may be down or stall.
    pub stragglers: u8,
}

impl Tolerance {
    /// Sets how many servers may pool their queries.
    #[must_use]
    pub fn with_collusion(self, collusion: u8) -> Self {
        Self { collusion, ..self }
    }

    /// Sets how many servers may answer wrongly.
    #[must_use]
    pub fn with_byzantine(self, byzantine: u8) -> Self {
        Self { byzantine, ..self }
    }

    /// Sets how many servers may be down or stall.
    #[must_use]
    pub fn with_stragglers(self, stragglers: u8) -> Self {
        Self { stragglers, ..self }
    }

    /// The fewest servers that can give this tolerance: T + 2B + U + 1.
    pub fn servers_needed(self) -> usize {
        usize::from(self.collusion) + self.redundancy() + 1
    }

    /// The answers asked for beyond those that decode: two for each liar, one for each straggler.
    pub(crate) fn redundancy(self) -> usize {
        2 * usize::from(self.byzantine) + usize::from(self.stragglers)
    }
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { collusion: 1, byzantine: 0, stragglers: 0 }
    }
}
