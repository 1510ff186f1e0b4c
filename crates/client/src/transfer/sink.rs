//! The work on one stripe, off the async threads: judge, decode, hash and spool.

use std::sync::Arc;

use abpir_planner::{Batch, Plan, Stripe};
use abpir_scheme::{Answer, Decoder, Quorum, Verdict};
use abpir_store::MessageCheck;
use bytes::Bytes;

use super::gather::Stuck;
use crate::{error::Cause, spool::Spool};

/// What outlasts a batch.
pub(super) struct Sink {
    quorum: Quorum,
    spool: Spool,
    message_size: u64,
    sound: bool,
    done: u64,
    total: u64,
    progress: Arc<dyn Fn(u64, u64) + Send + Sync>,
}

/// The sink, at work on one batch.
pub(super) struct Work {
    sink: Sink,
    decoder: Decoder,
    checks: Vec<MessageCheck>,
    first_slot: u64,
}

/// For each server that had not answered a stripe when it was decoded, the hash of what it owes.
pub(super) type Debts = Vec<(usize, blake3::Hash)>;

impl Sink {
    pub(super) fn new(
        plan: &Plan,
        spool: Spool,
        progress: Arc<dyn Fn(u64, u64) + Send + Sync>,
    ) -> Self {
        let (message_size, quorum) = (plan.message_size(), Quorum::new(plan));
        let total = message_size.saturating_mul(plan.slots() as u64);
        Self { quorum, spool, message_size, sound: true, done: 0, total, progress }
    }

    pub(super) fn begin(
        self,
        batch: &Batch,
        decoder: Decoder,
        checks: Vec<MessageCheck>,
    ) -> Box<Work> {
        Box::new(Work { sink: self, decoder, checks, first_slot: batch.slots.start as u64 })
    }

    /// The spool, if every message in it and every answer behind it was right.
    pub(super) fn verified(self) -> Result<Spool, Cause> {
        if self.sound && !self.quorum.is_overrun() {
            Ok(self.spool)
        } else {
            Err(Cause::Unverified)
        }
    }
}

impl Work {
    pub(super) fn quorum(&mut self) -> &mut Quorum {
        &mut self.sink.quorum
    }

    /// Takes in `stripe` if enough of `answers` agree. `absent` are the servers still to answer.
    pub(super) fn take(
        &mut self,
        stripe: Stripe,
        answers: &[(usize, Bytes)],
        absent: &[usize],
    ) -> Result<Result<Debts, Stuck>, Cause> {
        let sink = &mut self.sink;
        let answers: Vec<Answer<'_>> =
            answers.iter().map(|(server, bytes)| (*server, &bytes[..])).collect();
        let agreed = match sink.quorum.judge(&answers) {
            Verdict::Agreed(agreed) => agreed,
            Verdict::TooFew => return Ok(Err(Stuck::TooFew)),
            Verdict::Disputed => return Ok(Err(Stuck::Disputed)),
        };

        let decoded = self.decoder.decode(stripe, &agreed);
        sink.sound &= decoded.sound;
        for ((bytes, check), slot) in
            decoded.messages().zip(&mut self.checks).zip(self.first_slot..)
        {
            check.update(bytes);
            let written = sink.spool.write(slot * sink.message_size + stripe.offset, bytes);
            written.map_err(|cause| Cause::io(sink.spool.folder())(cause))?;
            sink.done += bytes.len() as u64;
        }
        (sink.progress)(sink.done, sink.total);
        Ok(Ok(absent
            .iter()
            .map(|&server| (server, blake3::hash(&Quorum::predict(&agreed, server))))
            .collect()))
    }

    pub(super) fn finish(mut self) -> Sink {
        self.sink.sound &= self.checks.iter().fold(true, |all, check| all & check.is_right());
        self.sink
    }
}
