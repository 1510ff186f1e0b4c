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
