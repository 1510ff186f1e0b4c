//! The client's side of side information.
//!
//! The queries are those of the inner scheme, which is never told what is held. The client computes
//! the rows that are sums over held messages alone, and the parity rows give it the others.

use std::fmt;

use abpir_planner::{Batch, Footprint, MessageIndex, Shape, Stripe};

use crate::{
    Answer, Answerer, Messages, Query,
    blocks::{block, block_mut},
    dispatch::unchecked_answerer,
    erasure::Restorer,
    read_sums,
};

/// Turns parity rows into the answers that they were made of. It knows what is held, so it prints as
/// nothing (SECURITY.md, rule 9). Its time goes by that too: no server may be able to time it.
pub struct Completer {
    /// What each server runs, here to be run on the held messages.
    answerers: Vec<Box<dyn Answerer>>,
    inner_footprint: Footprint,
    known: Vec<usize>,
    missing: Vec<usize>,
    restorer: Restorer,
}

impl Completer {
    /// For the `queries` of `batch`, from a client that has the messages marked in `is_held`.
    ///
    /// # Panics
    ///
    /// Unless the batch asks for parity rows, and the queries were built for it.
    pub fn new(batch: &Batch, queries: &[Query], is_held: &[bool]) -> Self {
        const OWN: &str = "the client's own queries are valid";
        let (inner, messages) = (batch.shape.inner(), is_held.len());
        let inner_footprint = batch.shape.inner_footprint(messages).expect(OWN);
        let answerer = |query: &Query| {
            unchecked_answerer(inner, messages, &inner_footprint, query.0.clone()).expect(OWN)
        };

        // Every server's rows are sums over the same sets of messages. Under `all` and `mds`, each
        // of the first K rows is a block of one message.
        let mut is_known = match inner {
            Shape::Lp { .. } => {
                let sums = read_sums(inner, messages, queries[0].clone()).expect(OWN);
                let is_held = |&(MessageIndex(message), _): &_| is_held[message];
                sums.iter().map(|sum| sum.iter().all(is_held)).collect()
            }
            _ => is_held.to_vec(),
        };
        is_known.resize(inner_footprint.rows, false);
        let (known, missing) = (0..inner_footprint.rows).partition(|&row| is_known[row]);

        let code = batch.footprint.parity_code().expect("the batch asks for parity rows");
        let (answerers, restorer) = (queries.iter().map(answerer).collect(), Restorer::new(code));
        Self { answerers, inner_footprint, known, missing, restorer }
    }

    /// The whole answer of one server to `stripe`. `held` has that stripe alone of each held
    /// message, and nothing of the others.
    ///
    /// # Panics
    ///
    /// Unless as many messages are held as the plan says.
    pub fn complete(
        &mut self,
        held: &dyn Messages,
        stripe: Stripe,
        (server, sent): Answer<'_>,
    ) -> Vec<u8> {
        let size = stripe.block_size;
        let mut answer = vec![0; self.inner_footprint.stripe_bytes(size)];
        self.answerers[server].answer(held, Stripe { offset: 0, ..stripe }, 0, &mut answer);

        let (parity, trailer) = sent.split_at(self.missing.len() * size);
        let known = self.known.iter().map(|&row| (row, block(&answer, row, size)));
        let restored = self.restorer.restore(known, parity);
        for &row in &self.missing {
            block_mut(&mut answer, row, size).copy_from_slice(restored.row(row));
        }
        answer[self.inner_footprint.rows * size..].copy_from_slice(trailer);
        answer
    }
}

impl fmt::Debug for Completer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Completer").finish_non_exhaustive()
    }
}
