//! The server's side of every scheme.

use abpir_planner::{Footprint, MessageIndex, Shape, Stripe, Unfit};

use crate::{
    Query, Sharing,
    schemes::{all, compact, dpf, grid, labels, lp, mds, parity, threshold},
};

/// The messages that a server holds.
pub trait Messages {
    /// The bytes of a message. Zeros at its end may be left out.
    fn message(&self, index: MessageIndex) -> &[u8];
}

/// The server's side of a scheme: a query that has been checked. There is one for each [`Shape`],
/// and schemes may share it.
pub trait Answerer: Send + Sync {
    /// How many parts the work on `stripe` falls into. Their XOR is the answer, so they can run on
    /// different cores and take turns with other clients.
    fn parts(&self, _stripe: Stripe) -> usize {
        1
    }

    /// Overwrites `answer`, which is as long as a stripe of the answer, with one part.
    ///
    /// Its work must not depend on the secret part of the query (SECURITY.md, rule 1). The module
    /// `equal_work` has the means.
    fn answer(&self, store: &dyn Messages, stripe: Stripe, part: usize, answer: &mut [u8]);

    /// How it shares a pass over the store with other queries, if it makes one.
    fn sharing(&self) -> Option<Sharing<'_>> {
        None
    }
}

/// Checks every part of a query against a store of `messages` messages, and prepares to answer it.
pub fn answerer(shape: &Shape, messages: usize, query: Query) -> Result<Box<dyn Answerer>, Unfit> {
    let footprint = query.measure(shape, messages)?;
    unchecked_answerer(shape, messages, &footprint, query.0)
}

/// The same for a shape that has been measured, and a query of the right length.
pub(crate) fn unchecked_answerer(
    shape: &Shape,
    messages: usize,
    footprint: &Footprint,
    bytes: Vec<u8>,
) -> Result<Box<dyn Answerer>, Unfit> {
    Ok(match *shape {
        Shape::Lp { ref sums, .. } => Box::new(lp::Server::new(messages, footprint, sums, bytes)?),
        Shape::Compact { subpackets, rounds } => {
            Box::new(compact::Server::new(messages, subpackets, rounds, bytes)?)
        }
        Shape::Mds { servers, demand } => {
            Box::new(mds::Server::narrow(messages, servers, demand, bytes)?)
        }
        Shape::WideMds { servers, demand } => {
            Box::new(mds::Server::wide(messages, servers, demand, bytes)?)
        }
        Shape::Parity { ref inner, .. } => {
            let inner_footprint = shape.inner_footprint(messages)?;
            let inner = unchecked_answerer(inner, messages, &inner_footprint, bytes)?;
            Box::new(parity::Server::new(inner, inner_footprint))
        }
        Shape::Labels(shape) => Box::new(labels::Server::new(messages, shape, bytes)?),
        Shape::Grid { rounds } => Box::new(grid::server(messages, rounds, bytes)?),
        Shape::Dpf { rounds } => Box::new(dpf::server(messages, rounds, &bytes)),
        Shape::All { first, .. } => Box::new(all::Server { first }),
        Shape::Threshold { subpackets, rounds } => {
            Box::new(threshold::Server::new(messages, subpackets, rounds, bytes))
        }
    })
}
