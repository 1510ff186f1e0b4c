//! The client's side of every scheme.

use std::fmt;

use abpir_kernel::{Buffer, Pool};
use abpir_planner::{MessageIndex, Shape, Stripe};

use crate::{Query, Randomness};

/// The client's side of a scheme. A value holds the secrets that decode one batch.
pub(crate) trait ClientSide: Send {
    /// Draws a query for each server. What any T of them see together must have the same
    /// distribution whatever is wanted (SECURITY.md, rule 1). Only a scheme that declares itself
    /// computational may merely seem so.
    fn draw(demand: &Demand<'_>, random: &mut impl Randomness) -> (Vec<Query>, Self)
    where
        Self: Sized;

    /// Fills `messages` with L blocks for each wanted message. Returns whether the answers that
    /// no decoded byte depends on were right, and does the same work either way (rule 7).
    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool;
}

/// What one batch wants, with the public values that a scheme needs to ask for it.
pub(crate) struct Demand<'a> {
    pub(crate) wanted: &'a [MessageIndex],
    /// How many servers get a query.
    pub(crate) servers: usize,
    /// T.
    pub(crate) collusion: usize,
    /// K.
    pub(crate) messages: usize,
    /// L.
    pub(crate) subpackets: usize,
    pub(crate) shape: &'a Shape,
}

impl Demand<'_> {
    /// The other messages, in ascending order.
    pub(crate) fn unwanted(&self) -> Vec<MessageIndex> {
        let mut wanted = vec![false; self.messages];
        self.wanted.iter().for_each(|message| wanted[message.0] = true);
        (0..self.messages).filter(|&message| !wanted[message]).map(MessageIndex).collect()
    }
}

/// The queries of one batch, and the means to decode their answers.
#[derive(Debug)]
pub struct Request {
    /// The query for each server that the plan asks.
    pub queries: Vec<Query>,
    /// The decoder of their answers.
    pub decoder: Decoder,
}

impl Request {
    pub(crate) fn new<C: ClientSide + 'static>(
        demand: &Demand<'_>,
        random: &mut impl Randomness,
    ) -> Self {
        let (queries, scheme) = C::draw(demand, random);
        let decoder = Decoder {
            scheme: Box::new(scheme),
            subpackets: demand.subpackets,
            slots: demand.wanted.len(),
            pool: Pool::default(),
        };
        Self { queries, decoder }
    }
}

/// One server's answer to one stripe, with that server's position among the queries.
pub type Answer<'a> = (usize, &'a [u8]);

/// Turns answers into the wanted messages. It knows which those are, so it prints as nothing
/// (SECURITY.md, rule 9).
pub struct Decoder {
    scheme: Box<dyn ClientSide>,
    subpackets: usize,
    slots: usize,
    pool: Pool,
}

/// One stripe of every message of a batch.
pub struct Decoded {
    /// False if the answers failed a check. The caller must go on exactly as if they had not, and
    /// fail at the very end: which check catches a lie depends on what is wanted (SECURITY.md,
    /// rule 7).
    pub sound: bool,
    bytes: Buffer,
    stride: usize,
    len: usize,
}

impl Decoder {
    /// Decodes `stripe` from the answers that the [`Quorum`](crate::Quorum) agreed on.
    ///
    /// # Panics
    ///
    /// If an answer is not as long as the plan says.
    pub fn decode(&mut self, stripe: Stripe, answers: &[Answer<'_>]) -> Decoded {
        let stride = self.subpackets * stripe.block_size;
        let mut bytes = self.pool.take(self.slots * stride);
        let checked = self.scheme.decode(stripe.block_size, answers, &mut bytes);
        let padding = bytes.chunks(stride).flat_map(|message| &message[stripe.len..]);
        let sound = checked & (padding.fold(0, |all, byte| all | byte) == 0);
        Decoded { sound, bytes, stride, len: stripe.len }
    }
}

impl Decoded {
    /// The stripe of each message, in the order of the batch's slots.
    pub fn messages(&self) -> impl Iterator<Item = &[u8]> {
        self.bytes.chunks(self.stride).map(|message| &message[..self.len])
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}

impl fmt::Debug for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoded").finish_non_exhaustive()
    }
}
