//! The D messages of one attempt, wanted or not and all treated alike (rule 8): building their
//! queries, then decoding, verifying and spooling them.

use std::sync::Arc;

use abpir_format::{Catalog, MessageCheck};
use abpir_planner::{Batch, MessageIndex, Plan, Stripe};
use abpir_scheme::{Answer, Decoder, Query, Random};
use bytes::Bytes;

use super::{
    deferred::Deferred,
    host::{Host, Slots, Spooled},
};
use crate::{error::FetchError, session::Closed};

pub(super) struct Retrieval<E> {
    catalog: Arc<Catalog>,
    /// The messages to decode, in ascending order.
    slots: Vec<MessageIndex>,
    batch: Option<Decoding>,
    decoded_bytes: u64,
    /// Whether every check so far has passed.
    is_sound: Deferred<bool>,
    /// A file system that compresses fills up by what is written, so this waits too.
    written: Deferred<Result<(), E>>,
}

struct Decoding {
    decoder: Decoder,
    first_slot: u64,
    checks: Vec<MessageCheck>,
}

impl<E: From<FetchError>> Retrieval<E> {
    pub(super) fn new(catalog: Arc<Catalog>, slots: Vec<MessageIndex>) -> Self {
        let (is_sound, written) = (Deferred::new(true), Deferred::new(Ok(())));
        Self { catalog, slots, batch: None, decoded_bytes: 0, is_sound, written }
    }

    /// The queries of `batch`. An error comes from the host, and goes by public values alone.
    pub(super) fn build_queries(
        &mut self,
        plan: &Plan,
        batch: &Batch,
        host: &mut impl Host<Error = E>,
    ) -> Result<Vec<Query>, E> {
        if batch.slots.start == 0 {
            host.new_spool(plan.slots(), plan.message_size())?;
            if plan.decodes_every_message() {
                self.slots = (0..plan.slots()).map(MessageIndex).collect();
            }
        }
        let mut random = Random::from_seed(host.random_seed()?);
        let request = abpir_scheme::request(plan, batch, &self.slots, &mut random);
        let messages = self.slots[batch.slots.clone()].iter();
        self.batch = Some(Decoding {
            decoder: request.decoder,
            first_slot: batch.slots.start as u64,
            checks: messages.map(|&message| self.catalog.check(message)).collect(),
        });
        Ok(request.queries)
    }

    /// Takes in one stripe. It returns nothing, so no failure can end the transfer early (rule 7).
    pub(super) fn decode(
        &mut self,
        stripe: Stripe,
        answers: &[(usize, Bytes)],
        host: &mut impl Host<Error = E>,
    ) {
        let (message_size, total_bytes) = (self.message_size(), self.total_bytes());
        let Some(batch) = &mut self.batch else { return };
        let answers: Vec<Answer<'_>> =
            answers.iter().map(|(server, bytes)| (*server, &bytes[..])).collect();
        let decoded = batch.decoder.decode(stripe, &answers);
        self.is_sound.require(decoded.sound);

        let is_last_stripe = stripe.offset + stripe.len as u64 == message_size;
        let messages = decoded.messages().zip(&mut batch.checks);
        for ((bytes, check), slot) in messages.zip(batch.first_slot..) {
            check.update(bytes);
            if is_last_stripe {
                self.is_sound.require(check.is_right());
            }
            self.written.record(host.write(slot * message_size + stripe.offset, bytes));
            self.decoded_bytes += bytes.len() as u64;
        }
        host.progress(self.decoded_bytes, total_bytes);
    }

    /// The spool, if every message in it and every answer behind it was right.
    pub(super) fn verify<H>(self, host: H, closed: &Closed) -> Result<Spooled<H>, E> {
        let (message_size, is_whole) =
            (self.message_size(), self.decoded_bytes == self.total_bytes());
        self.written.open(closed)?;
        match self.is_sound.open(closed) && is_whole {
            true => Ok(Spooled { host, slots: Slots { messages: self.slots, message_size } }),
            false => Err(FetchError::Unverified.into()),
        }
    }

    fn message_size(&self) -> u64 {
        self.catalog.header().message_size()
    }

    fn total_bytes(&self) -> u64 {
        self.message_size().saturating_mul(self.slots.len() as u64)
    }
}
