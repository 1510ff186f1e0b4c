//! The server's side of every scheme.

use abpir_planner::Stripe;

use crate::{Messages, Sharing};

/// The server's side of a scheme: a query that has been checked. There is one for each shape,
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
