//! One server's answer beside those of the others, which it may be ahead of or behind.

use std::{collections::VecDeque, task::Poll};

use bytes::Bytes;

use super::{
    answer::{AnswerStream, Question},
    outbox::Outbox,
    peers::Peers,
};
use crate::{error::FetchError, report::Traffic};

pub(super) struct Source {
    pub(super) stream: AnswerStream,
    /// Its answers to stripes that were not yet accepted.
    held: VecDeque<Bytes>,
    /// The hashes of its answers to stripes that were accepted without it. With them its late
    /// answers are still checked, and it can take over if another server fails.
    expected: VecDeque<blake3::Hash>,
}

impl Source {
    pub(super) fn new(stream: AnswerStream) -> Self {
        Self { stream, held: VecDeque::new(), expected: VecDeque::new() }
    }

    /// Its answer to the stripe that is next to be accepted.
    pub(super) fn current(&self) -> Option<&Bytes> {
        self.held.front()
    }

    /// Moves on from a stripe that was accepted: with its answer, or else with what it should send.
    pub(super) fn move_on(&mut self, expected: Option<blake3::Hash>) {
        match expected {
            Some(hash) => self.expected.push_back(hash),
            None => drop(self.held.pop_front()),
        }
    }

    /// Reads until it holds `window` stripes. A server that fails or lies is taken out.
    pub(super) fn read_ahead(
        &mut self,
        window: usize,
        question: &Question,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Result<(), FetchError> {
        let peer = self.stream.peer;
        while !peers.all[peer].is_out() {
            if !self.late_answers_are_right() {
                return peers.convict(peer, outbox);
            }
            if self.held.len() >= window || self.stream.is_complete(question) {
                break;
            }
            match self.stream.next(question, peers, traffic, outbox) {
                Poll::Ready(Ok(stripe)) => self.held.push_back(stripe),
                Poll::Ready(Err(error)) => peers.all[peer].exclude(error, outbox),
                Poll::Pending => break,
            }
        }
        Ok(())
    }

    /// Checks and drops the answers to stripes that were accepted without them.
    fn late_answers_are_right(&mut self) -> bool {
        let count = self.expected.len().min(self.held.len());
        let mut pairs = self.expected.drain(..count).zip(self.held.drain(..count));
        pairs.all(|(expected, sent)| expected == blake3::hash(&sent))
    }
}
