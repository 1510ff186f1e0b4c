//! The D messages of one attempt, wanted or not and all treated alike (rule 8): building their
//! queries, then decoding, verifying and spooling them.

use std::{mem, ops::Range, sync::Arc};

use abpir_format::{Catalog, MessageCheck};
use abpir_planner::{Batch, MessageIndex, Plan, Stripe};
use abpir_scheme::{Answer, Decoder, Query, Random};
use bytes::Bytes;

use super::{
    deferred::Deferred,
    held::{Backlog, Holdings},
    host::{Host, Slots, Spooled, chunks},
};
use crate::{error::FetchError, session::Closed};

/// Hashing a message as it arrives takes 2 KiB. With more messages in a batch, they are read back
/// from the spool after the hang-up instead.
const MOST_HASHED_AT_ONCE: usize = 4096;

pub(super) struct Retrieval<E> {
    catalog: Arc<Catalog>,
    /// The messages to decode, in ascending order.
    slots: Vec<MessageIndex>,
    holdings: Option<Arc<Holdings>>,
    batch: Option<Decoding>,
    /// Set if the answers are parity rows, which are decoded only after the hang-up.
    backlog: Option<Backlog>,
    /// The slots that are hashed only after the hang-up.
    unhashed: Vec<Range<usize>>,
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
    pub(super) fn new(
        catalog: Arc<Catalog>,
        slots: Vec<MessageIndex>,
        holdings: Option<Arc<Holdings>>,
    ) -> Self {
        let (is_sound, written) = (Deferred::new(true), Deferred::new(Ok(())));
        Self {
            catalog,
            slots,
            holdings,
            batch: None,
            backlog: None,
            unhashed: Vec::new(),
            decoded_bytes: 0,
            is_sound,
            written,
        }
    }

    /// The queries of `batch`. An error comes from the host, and goes by public values alone.
    pub(super) fn build_queries(
        &mut self,
        plan: &Plan,
        batch: &Batch,
        host: &mut impl Host<Error = E>,
    ) -> Result<Vec<Query>, E> {
        let holdings = self.holdings.clone().filter(|_| plan.uses_held());
        if batch.slots.start == 0 {
            host.new_spool(plan.slots().saturating_add(Backlog::slots(plan)), plan.message_size())?;
            if plan.decodes_every_message() {
                self.slots = match &holdings {
                    Some(holdings) => holdings.lacking_and(&self.slots, plan.slots()),
                    None => (0..plan.slots()).map(MessageIndex).collect(),
                };
            }
        }
        let mut random = Random::from_seed(host.random_seed()?);
        let request = abpir_scheme::request(plan, batch, &self.slots, &mut random);
        let is_hashed_at_once = batch.slots.len() <= MOST_HASHED_AT_ONCE;
        self.unhashed.extend((!is_hashed_at_once).then(|| batch.slots.clone()));
        let messages = self.slots[batch.slots.clone()].iter().filter(|_| is_hashed_at_once);
        self.batch = Some(Decoding {
            decoder: request.decoder,
            first_slot: batch.slots.start as u64,
            checks: messages.map(|&message| self.catalog.check(message)).collect(),
        });
        self.backlog = holdings.map(|holdings| Backlog::new(plan, &request.queries, holdings));
        Ok(request.queries)
    }

    /// Takes in one stripe. It returns nothing, so no failure can end the transfer early (rule 7).
    pub(super) fn decode(
        &mut self,
        stripe: Stripe,
        answers: &[(usize, Bytes)],
        host: &mut impl Host<Error = E>,
    ) {
        let answers: Vec<Answer<'_>> =
            answers.iter().map(|(server, bytes)| (*server, &bytes[..])).collect();
        let done = if let Some(backlog) = &mut self.backlog {
            self.written.record(backlog.put(&answers, host));
            (stripe.offset + stripe.len as u64) * self.slots.len() as u64
        } else {
            self.decode_now(stripe, &answers, host);
            self.decoded_bytes
        };
        host.progress(done, self.total_bytes());
    }

    fn decode_now(
        &mut self,
        stripe: Stripe,
        answers: &[Answer<'_>],
        host: &mut impl Host<Error = E>,
    ) {
        let message_size = self.message_size();
        let Some(batch) = &mut self.batch else { return };
        let decoded = batch.decoder.decode(stripe, answers);
        self.is_sound.require(decoded.sound);

        let is_last_stripe = stripe.offset + stripe.len as u64 == message_size;
        for (bytes, check) in decoded.messages().zip(&mut batch.checks) {
            check.update(bytes);
            if is_last_stripe {
                self.is_sound.require(check.is_right());
            }
        }
        for (bytes, slot) in decoded.messages().zip(batch.first_slot..) {
            self.written.record(host.write(slot * message_size + stripe.offset, bytes));
            self.decoded_bytes += bytes.len() as u64;
        }
    }

    /// The spool, if every message in it and every answer behind it was right.
    pub(super) fn verify<H: Host<Error = E>>(
        mut self,
        mut host: H,
        closed: &Closed,
    ) -> Result<Spooled<H>, E> {
        let Some(backlog) = self.backlog.take() else { return self.verify_decoded(host, closed) };
        mem::replace(&mut self.written, Deferred::new(Ok(()))).open(closed)?;
        let holdings = backlog.complete(&mut host, closed, |stripe, answers, host| {
            self.decode_now(stripe, answers, host);
        })?;
        // A file that has changed spoils the result just as a lie does, and no server is to blame.
        holdings.check_stamps()?;
        let verdict = self.verify_decoded(host, closed);
        if verdict.is_err() {
            holdings.check_hashes()?;
        }
        verdict
    }

    fn verify_decoded<H: Host<Error = E>>(self, host: H, closed: &Closed) -> Result<Spooled<H>, E> {
        let is_whole = self.decoded_bytes == self.total_bytes();
        let slots = Slots { message_size: self.message_size(), messages: self.slots };
        self.written.open(closed)?;
        let mut is_right = self.is_sound.open(closed) && is_whole;
        for slot in self.unhashed.into_iter().flatten() {
            // No early exit: how long it takes to fail would go by which message is wrong.
            is_right &= read_back(&self.catalog, &slots, slot, &host)?;
        }
        if is_right { Ok(Spooled { host, slots }) } else { Err(FetchError::Unverified.into()) }
    }

    fn message_size(&self) -> u64 {
        self.catalog.header().message_size()
    }

    fn total_bytes(&self) -> u64 {
        self.message_size().saturating_mul(self.slots.len() as u64)
    }
}

/// Whether the spool holds the right message in `slot`.
fn read_back<H: Host>(
    catalog: &Catalog,
    slots: &Slots,
    slot: usize,
    host: &H,
) -> Result<bool, H::Error> {
    let message = slots.messages[slot];
    let (mut check, whole) = (catalog.check(message), slots.range_of_message(message));
    for chunk in chunks(whole) {
        check.update(&host.read(chunk)?);
    }
    Ok(check.is_right())
}

#[cfg(test)]
#[allow(clippy::disallowed_methods, reason = "packing takes files")]
mod tests {
    use abpir_planner::{Labels, Limits, Setting, lp_sampled};
    use abpir_scheme::{Messages, answerer};
    use abpir_store::{Store, pack_files};

    use super::*;

    /// The spool, and the progress that was reported.
    #[derive(Default)]
    struct Memory(Vec<u8>, Vec<u64>);

    impl Host for &mut Memory {
        type Error = FetchError;

        fn random_seed(&mut self) -> Result<[u8; 32], FetchError> {
            Ok([1; 32])
        }

        fn new_spool(&mut self, slots: usize, size: u64) -> Result<(), FetchError> {
            self.0 = vec![0; slots * size as usize];
            Ok(())
        }

        fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), FetchError> {
            self.0[at as usize..][..bytes.len()].copy_from_slice(bytes);
            Ok(())
        }

        fn read(&self, range: Range<u64>) -> Result<Vec<u8>, FetchError> {
            Ok(self.0[range.start as usize..range.end as usize].into())
        }

        fn progress(&mut self, done: u64, _: u64) {
            self.1.push(done);
        }
    }

    struct Served(Store);

    impl Messages for Served {
        fn message(&self, index: MessageIndex) -> &[u8] {
            self.0.message(index)
        }
    }

    /// The messages are zeros, so that even what an unlucky draw decodes has the right hashes.
    #[test]
    fn rule_7_an_unlucky_draw_runs_to_the_end_like_any_other_and_gives_no_spool() {
        let folder = tempfile::TempDir::new().unwrap();
        std::fs::write(folder.path().join("zeros"), [0; 3000]).unwrap();
        let path = folder.path().join("store");
        let catalog =
            Arc::new(pack_files(folder.path(), &path, Some(1000), &|_, _| {}).unwrap().catalog);
        let (store, setting) =
            (Served(Store::open(&path).unwrap()), Setting::new(2, 3, 2).unwrap());

        let fetch = |labels: Labels| {
            let limits = Limits { stripe_bytes: 2 * labels.sent as u64, ..Limits::default() };
            let plan = Plan::new(&setting, lp_sampled::design_of(&setting, labels), 1000, &limits)
                .unwrap();
            let (batch, mut memory) = (plan.batch(0), Memory::default());
            let mut retrieval =
                Retrieval::new(catalog.clone(), vec![MessageIndex(0), MessageIndex(2)], None);
            let queries = retrieval.build_queries(&plan, &batch, &mut &mut memory).unwrap();
            for stripe in batch.stripes.starting_at(0) {
                let answer = |query: &Query| {
                    let mut bytes = vec![1; batch.footprint.stripe_bytes(stripe.block_size)];
                    answerer(&batch.shape, 3, query.clone())
                        .unwrap()
                        .answer(&store, stripe, 0, &mut bytes);
                    Bytes::from(bytes)
                };
                let answers: Vec<_> = queries.iter().map(answer).enumerate().collect();
                retrieval.decode(stripe, &answers, &mut &mut memory);
            }
            let verdict = retrieval.verify(&mut memory, &Closed::without_a_session()).map(drop);
            (verdict.map_err(|error| error.to_string()), memory.1)
        };

        let usual = lp_sampled::labels_for(&setting, 100, 1e-6);
        let (verdict, progress) = fetch(usual);
        assert_eq!((verdict, progress.len()), (Ok(()), 5));
        // Too few heaps, and too many rows to send.
        for unlucky in [Labels { labels: 10 * usual.labels, ..usual }, Labels { sent: 50, ..usual }]
        {
            assert_eq!(fetch(unlucky), (Err(FetchError::Unverified.to_string()), progress.clone()));
        }
    }
}
