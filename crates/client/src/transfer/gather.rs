//! Reads all servers at once, and hands each stripe on as soon as enough of them have sent it.
//!
//! A server that falls behind is not waited for. What it owes is kept as a hash for each stripe, so
//! that its late answers are still checked, and it can take over if another one fails.

use std::{collections::VecDeque, pin::pin};

use abpir_planner::Batch;
use bytes::Bytes;
use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::time::{Instant, timeout_at};

use super::sink::{Debts, Sink, Work};
use crate::{
    blocking,
    error::{Cause, Fault},
    net::{GRACE, Reader},
};

/// The stripes held for each server: one being decoded and one arriving.
const AHEAD: usize = 2;

pub(super) struct Gathered {
    pub(super) sink: Result<Sink, Stuck>,
    pub(super) faults: Vec<(usize, Fault)>,
    /// The servers that had not finished.
    pub(super) late: Vec<usize>,
}

/// Why a stripe cannot be decoded from the answers so far.
#[derive(Clone, Copy)]
pub(super) enum Stuck {
    TooFew,
    Disputed,
}

/// `readers` has an entry for each server that the plan asks; `None` for one that is out.
pub(super) async fn run(
    readers: Vec<Option<Reader<'_>>>,
    batch: &Batch,
    mut work: Box<Work>,
) -> Result<Gathered, Cause> {
    let sources =
        readers.into_iter().map(|reader| reader.map(|r| Source::new(r, batch.stripes.count())));
    let mut inbox = Inbox {
        sources: sources.collect(),
        reading: FuturesUnordered::new(),
        read,
        faults: Vec::new(),
    };

    for stripe in batch.stripes.starting_at(0) {
        // The servers whose answers were last found not to be enough.
        let (mut judged, mut stuck) = (Vec::new(), Stuck::TooFew);
        loop {
            inbox.exchange_liars(&mut work);
            let (answers, absent) = inbox.current();
            let senders: Vec<usize> = answers.iter().map(|answer| answer.0).collect();
            let needed =
                work.quorum().size().max(if senders == judged { judged.len() + 1 } else { 0 });
            if answers.len() + absent.len() < needed || inbox.has_twins() {
                return Ok(Gathered { sink: Err(stuck), faults: inbox.faults, late: Vec::new() });
            }
            if answers.len() < needed {
                inbox.receive().await;
                continue;
            }

            let mut job = pin!(blocking(move || (work.take(stripe, &answers, &absent), work)));
            let taken;
            (taken, work) = loop {
                tokio::select! {
                    done = &mut job => break done,
                    true = inbox.receive() => {}
                }
            };
            match taken? {
                Ok(debts) => break inbox.advance(debts),
                Err(why) => (judged, stuck) = (senders, why),
            }
        }
    }

    inbox.exchange_liars(&mut work);
    let deadline = Instant::now() + GRACE;
    while Instant::now() < deadline && timeout_at(deadline, inbox.receive()).await == Ok(true) {}
    inbox.exchange_liars(&mut work);
    let late =
        inbox.live().filter(|(_, source)| source.left > 0).map(|(server, _)| server).collect();
    let sink = if inbox.has_twins() { Err(Stuck::TooFew) } else { Ok(work.finish()) };
    Ok(Gathered { sink, faults: inbox.faults, late })
}

type Read<'a> = (usize, Reader<'a>, Result<Bytes, Fault>);

async fn read(server: usize, mut reader: Reader<'_>) -> Read<'_> {
    let stripe = reader.next().await;
    (server, reader, stripe)
}

struct Inbox<'a, F> {
    /// By server; `None` once it is out.
    sources: Vec<Option<Source<'a>>>,
    reading: FuturesUnordered<F>,
    read: fn(usize, Reader<'a>) -> F,
    faults: Vec<(usize, Fault)>,
}

struct Source<'a> {
    /// `None` while it is reading.
    reader: Option<Reader<'a>>,
    /// The stripes that it has yet to send.
    left: u64,
    /// Its answers to the current stripe and the next.
    held: VecDeque<Bytes>,
    /// The hashes of its answers to stripes that were decoded without it.
    owed: VecDeque<blake3::Hash>,
}

impl<'a> Source<'a> {
    fn new(reader: Reader<'a>, stripes: u64) -> Self {
        Self { reader: Some(reader), left: stripes, held: VecDeque::new(), owed: VecDeque::new() }
    }

    /// Pays debts with held answers. False if one does not match.
    fn settle(&mut self) -> bool {
        let count = self.owed.len().min(self.held.len());
        self.owed
            .drain(..count)
            .zip(self.held.drain(..count))
            .all(|(owed, sent)| owed == blake3::hash(&sent))
    }
}

impl<'a, F: Future<Output = Read<'a>>> Inbox<'a, F> {
    /// Awaits one more stripe or fault from any server. False if none is due.
    async fn receive(&mut self) -> bool {
        for (server, source) in self.sources.iter_mut().enumerate() {
            if let Some(source) = source.as_mut().filter(|s| s.left > 0 && s.held.len() < AHEAD) {
                self.reading.extend(source.reader.take().map(|reader| (self.read)(server, reader)));
            }
        }
        if self.live().all(|(_, source)| source.reader.is_some()) {
            return false;
        }
        let Some((server, reader, stripe)) = self.reading.next().await else { return false };
        match (&mut self.sources[server], stripe) {
            (Some(source), Ok(stripe)) => {
                (source.reader, source.left) = (Some(reader), source.left - 1);
                source.held.push_back(stripe);
                self.settle(server);
            }
            (_, Err(fault)) => self.expel(server, fault),
            (None, Ok(_)) => {}
        }
        true
    }

    /// The answers to the current stripe, and the servers that may yet send one.
    fn current(&self) -> (Vec<(usize, Bytes)>, Vec<usize>) {
        let answers =
            self.live().filter_map(|(server, source)| Some((server, source.held.front()?.clone())));
        let absent =
            self.live().filter(|(_, source)| source.held.is_empty()).map(|(server, _)| server);
        (answers.collect(), absent.collect())
    }

    /// Moves on to the next stripe.
    fn advance(&mut self, debts: Debts) {
        for server in 0..self.sources.len() {
            let Some(source) = &mut self.sources[server] else { continue };
            match debts.iter().find(|debt| debt.0 == server) {
                Some(&(_, owed)) => source.owed.push_back(owed),
                None => drop(source.held.pop_front()),
            }
            self.settle(server);
        }
    }

    /// Tells the quorum of the liars found here, and expels those that it found.
    fn exchange_liars(&mut self, work: &mut Work) {
        for (server, _) in self.faults.iter().filter(|(_, fault)| matches!(fault, Fault::Lied)) {
            work.quorum().convict(*server);
        }
        work.quorum().liars().iter().for_each(|&server| self.expel(server, Fault::Lied));
    }

    fn settle(&mut self, server: usize) {
        if self.sources[server].as_mut().is_some_and(|source| !source.settle()) {
            self.expel(server, Fault::Lied);
        }
    }

    fn expel(&mut self, server: usize, fault: Fault) {
        if self.sources[server].take().is_some() {
            self.faults.push((server, fault));
        }
    }

    fn has_twins(&self) -> bool {
        self.faults.iter().any(|(_, fault)| matches!(fault, Fault::SameAs(_)))
    }

    fn live(&self) -> impl Iterator<Item = (usize, &Source<'a>)> {
        self.sources
            .iter()
            .enumerate()
            .filter_map(|(server, source)| Some((server, source.as_ref()?)))
    }
}
