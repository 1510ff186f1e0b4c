//! Parity rows wait in the spool, behind the slots of the messages, until the hang-up. To complete
//! them earlier would let the servers time the reading of held files (rule 13).

use std::sync::Arc;

use abpir_planner::{Batch, MessageIndex, Plan, Stripe};
use abpir_scheme::{Answer, Messages, Query};

use super::Holdings;
use crate::{error::FetchError, secret::Host, session::Closed};

pub(in crate::secret) struct Backlog {
    holdings: Arc<Holdings>,
    batch: Batch,
    queries: Vec<Query>,
    /// The answers to each stripe. If there are more servers, they all send the same bytes.
    answers: usize,
    /// Where it starts in the spool, and where it ends so far.
    start: u64,
    end: u64,
}

/// One stripe of each held message, and nothing of the others.
struct HeldStripe(Vec<Vec<u8>>);

impl Backlog {
    /// How many slots of the spool it takes under `plan`.
    pub(in crate::secret) fn slots(plan: &Plan) -> usize {
        let each = plan.download_bytes() / plan.design().servers as u64;
        let bytes = if plan.uses_held() { each * plan.answers_needed() as u64 } else { 0 };
        usize::try_from(bytes.div_ceil(plan.message_size())).unwrap_or(usize::MAX)
    }

    pub(in crate::secret) fn new(plan: &Plan, queries: &[Query], holdings: Arc<Holdings>) -> Self {
        let (batch, start) = (plan.batch(0), plan.slots() as u64 * plan.message_size());
        let (queries, answers) = (queries.to_vec(), plan.answers_needed());
        Self { holdings, batch, queries, answers, start, end: start }
    }

    /// Keeps the answers to the next stripe.
    pub(in crate::secret) fn put<H: Host>(
        &mut self,
        answers: &[Answer<'_>],
        host: &mut H,
    ) -> Result<(), H::Error> {
        let (slot_size, mut outcome) = (self.holdings.copy.message_size(), Ok(()));
        for &(_, mut bytes) in &answers[..self.answers] {
            while !bytes.is_empty() {
                let room = (slot_size - self.end % slot_size).min(bytes.len() as u64);
                let (now, later) = bytes.split_at(room as usize);
                outcome = outcome.and(host.write(self.end, now));
                (bytes, self.end) = (later, self.end + room);
            }
        }
        outcome
    }

    /// Hands `decode` the whole answers to each stripe in turn, and gives back the holdings.
    pub(in crate::secret) fn complete<H: Host>(
        self,
        host: &mut H,
        _proof: &Closed,
        mut decode: impl FnMut(Stripe, &[Answer<'_>], &mut H),
    ) -> Result<Arc<Holdings>, H::Error> {
        let is_held = &self.holdings.is_held;
        let mut completer = (self.holdings.new_completer)(&self.batch, &self.queries, is_held);
        let (mut held, mut position) = (HeldStripe(vec![Vec::new(); is_held.len()]), self.start);
        for stripe in self.batch.stripes.starting_at(0) {
            held.read(&self.holdings, stripe)?;
            let len = self.batch.footprint.stripe_bytes(stripe.block_size) as u64;
            let mut whole = Vec::new();
            for server in 0..self.answers {
                let sent = host.read(position..position + len)?;
                whole.push(completer.complete(&held, stripe, (server, &sent)));
                position += len;
            }
            decode(stripe, &Vec::from_iter(whole.iter().map(Vec::as_slice).enumerate()), host);
        }
        Ok(self.holdings)
    }
}

impl HeldStripe {
    fn read(&mut self, holdings: &Holdings, stripe: Stripe) -> Result<(), FetchError> {
        holdings.held_messages().try_for_each(|message| {
            let bytes = &mut self.0[message.0];
            bytes.resize(stripe.len, 0);
            holdings.copy.read(holdings.copy.range_of(message).start + stripe.offset, bytes)
        })
    }
}

impl Messages for HeldStripe {
    fn message(&self, index: MessageIndex) -> &[u8] {
        &self.0[index.0]
    }
}
