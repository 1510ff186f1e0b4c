//! Queries, answers and decoding: one module for each scheme, and no sockets, files or clocks.
//!
//! The client calls [`request`] for a query to each server and a [`Decoder`]. A server turns its
//! query into an [`Answerer`] with [`answerer`]. Both then work one stripe at a time, and a
//! [`Quorum`] says when a stripe has enough answers that agree.
//!
//! Every scheme has two properties, which `tests/` checks for each:
//!
//! - The distribution of one server's query (or of T together) is the same whatever is wanted.
//! - Any change to one server's answer changes the decoded messages or fails a check, whatever is
//!   wanted. Otherwise a liar would learn from the client's success.
//!
//! This crate is internal to abpir and makes no promise of a stable interface.

mod all;
mod bits;
mod compact;
mod lp;
mod matrix;
mod mds;
mod quorum;
mod random;
mod sweep;
mod threshold;

use std::fmt;

use abpir_kernel::{Buffer, Pool};
use abpir_planner::{Batch, MessageIndex, Plan, Shape, Stripe, Unfit};

pub use lp::{Sum, read_sums};
pub use quorum::{Quorum, Verdict};
pub use random::{Random, Randomness, Unshuffled};

/// The queries of one batch, and the means to decode their answers.
#[derive(Debug)]
pub struct Request {
    /// The query for each server that the plan asks.
    pub queries: Vec<Query>,
    /// The decoder of their answers.
    pub decoder: Decoder,
}

/// The secret part of one server's query, as it travels.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Query(pub Vec<u8>);

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Query(..)")
    }
}

/// Builds the queries of `batch`. `slots` holds all the messages that `plan` decodes, in order.
///
/// # Panics
///
/// Unless `slots` holds [`Plan::slots`] distinct messages of the store.
pub fn request(
    plan: &Plan,
    batch: &Batch,
    slots: &[MessageIndex],
    random: &mut impl Randomness,
) -> Request {
    assert_eq!(slots.len(), plan.slots(), "the plan decodes another number of messages");
    let fetch = Fetch {
        servers: plan.design().servers,
        messages: plan.setting().messages(),
        subpackets: batch.footprint.subpackets,
        wanted: &slots[batch.slots.clone()],
    };
    let (queries, scheme) = match &batch.shape {
        Shape::Lp { sums, .. } => lp::request(&fetch, sums, random),
        Shape::Compact { .. } => compact::request(&fetch, random),
        Shape::Mds { .. } => mds::request(&fetch, random),
        Shape::All { .. } => all::request(&fetch),
        Shape::Threshold { .. } => {
            threshold::request(&fetch, plan.setting().tolerance().collusion.into(), random)
        }
    };
    let decoder = Decoder {
        scheme,
        subpackets: fetch.subpackets,
        slots: fetch.wanted.len(),
        pool: Pool::default(),
    };
    Request { queries: queries.into_iter().map(Query).collect(), decoder }
}

/// Checks every part of a query against a store of `messages` messages, and prepares to answer it.
pub fn answerer(shape: &Shape, messages: usize, query: Query) -> Result<Box<dyn Answerer>, Unfit> {
    let (footprint, Query(query)) = (shape.footprint(messages)?, query);
    if query.len() as u64 != footprint.query_bytes {
        return Err(Unfit::Malformed("the query's length does not match its shape"));
    }
    Ok(match *shape {
        Shape::Lp { subpackets, ref sums } => {
            Box::new(lp::Sums::new(messages, subpackets, sums, footprint.terms, query)?)
        }
        Shape::Compact { subpackets, rounds } => {
            Box::new(compact::Digits::new(messages, subpackets, rounds, query)?)
        }
        Shape::Mds { servers, demand } => {
            Box::new(mds::Groups::new(messages, servers, demand, query)?)
        }
        Shape::All { first, .. } => Box::new(all::Range { first }),
        Shape::Threshold { subpackets, rounds } => {
            Box::new(threshold::Weights::new(messages, subpackets, rounds, query))
        }
    })
}

/// The messages that a server holds.
pub trait Messages {
    /// The bytes of a message. Zeros at its end may be left out.
    fn message(&self, index: MessageIndex) -> &[u8];
}

/// A checked query, on the server.
pub trait Answerer: Send + Sync {
    /// How many parts the work on `stripe` falls into. Their XOR is the answer, so they can run on
    /// different cores and take turns with other clients.
    fn parts(&self, _stripe: Stripe) -> usize {
        1
    }

    /// Overwrites `answer`, which is as long as a stripe of the answer, with one part.
    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]);
}

/// One server's answer to one stripe, with that server's position among the queries.
pub type Answer<'a> = (usize, &'a [u8]);

/// Turns answers into the wanted messages. It knows which those are, so it prints as nothing.
pub struct Decoder {
    scheme: Box<dyn Decode>,
    subpackets: usize,
    slots: usize,
    pool: Pool,
}

/// One stripe of every message of a batch.
pub struct Decoded {
    /// False if the answers failed a check. The caller must go on exactly as if they had not, and
    /// fail at the very end: which check catches a lie depends on what is wanted.
    pub sound: bool,
    bytes: Buffer,
    stride: usize,
    len: usize,
}

impl Decoder {
    /// Decodes `stripe` from the answers that the [`Quorum`] agreed on.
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

/// What a scheme needs to build the queries of one batch.
struct Fetch<'a> {
    servers: usize,
    messages: usize,
    subpackets: usize,
    wanted: &'a [MessageIndex],
}

impl Fetch<'_> {
    /// The other messages, in ascending order.
    fn unwanted(&self) -> Vec<MessageIndex> {
        let mut wanted = vec![false; self.messages];
        self.wanted.iter().for_each(|message| wanted[message.0] = true);
        (0..self.messages).filter(|&message| !wanted[message]).map(MessageIndex).collect()
    }
}

/// The encoded queries, and the scheme's half of a [`Decoder`].
type Built = (Vec<Vec<u8>>, Box<dyn Decode>);

trait Decode: Send {
    /// Fills `messages` with L blocks for each wanted message. Returns whether the answers that
    /// no decoded byte depends on were right.
    fn decode(&mut self, block_size: usize, answers: &[Answer<'_>], messages: &mut [u8]) -> bool;
}

/// The position of a subpacket in its message, from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Subpacket(u32);

impl Subpacket {
    /// Its block in `stripe`, without the zeros that the store leaves out.
    #[inline]
    fn of(self, message: &[u8], stripe: Stripe) -> &[u8] {
        let start = stripe.offset + u64::from(self.0) * stripe.block_size as u64;
        let rest = message.get(usize::try_from(start).unwrap_or(usize::MAX)..).unwrap_or_default();
        &rest[..rest.len().min(stripe.block_size)]
    }
}

/// The `index`th block of `bytes`.
#[inline]
fn block(bytes: &[u8], index: usize, block_size: usize) -> &[u8] {
    &bytes[index * block_size..][..block_size]
}

#[inline]
fn block_mut(bytes: &mut [u8], index: usize, block_size: usize) -> &mut [u8] {
    &mut bytes[index * block_size..][..block_size]
}
