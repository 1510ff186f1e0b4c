//! One batch: reads all servers at once, and hands each stripe on when enough of them agree on it.

use std::task::Poll;

use abpir_planner::Plan;
use abpir_scheme::{Query, Quorum};

use super::{
    agreement::GRACE,
    answer::{AnswerStream, Question},
    event::{Job, JobResult, PeerId, Time},
    judge::{Judge, Ruling},
    outbox::Outbox,
    peers::Peers,
    source::Source,
    task::{Step, Task},
};
use crate::{error::FetchError, report::Traffic};

/// The stripes held for each server: one being decoded and one arriving.
const WINDOW: usize = 2;

pub(super) struct Gather {
    question: Question,
    /// One for each query, in the order of the queries.
    sources: Vec<Source>,
    next_stripe: u64,
    stage: Stage,
    /// The servers whose answers to the next stripe were last compared, if those did not agree.
    disputed_by: Option<Vec<usize>>,
}

enum Stage {
    /// Waiting for answers to the next stripe, while the one before may be being decoded.
    Collecting,
    Judging,
    /// All stripes are accepted. Servers that lag have until the deadline to be checked too.
    Finishing {
        decode_last: Task,
        deadline: Time,
    },
}

impl Gather {
    pub(super) fn new(question: Question, asked: &[PeerId], queries: Vec<Query>) -> Self {
        let streams = asked.iter().zip(queries).map(|(&id, query)| AnswerStream::new(id, query));
        Self {
            question,
            sources: streams.map(Source::new).collect(),
            next_stripe: 0,
            stage: Stage::Collecting,
            disputed_by: None,
        }
    }

    /// Ready once the servers are done with. It gives the task that decodes the last stripe.
    pub(super) fn advance(
        &mut self,
        plan: &Plan,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Poll<Result<Task, FetchError>> {
        if let Some(JobResult::Judged(ruling)) = outbox.take_job_result() {
            self.follow(ruling, peers, outbox)?;
        }
        loop {
            self.read_ahead(peers, traffic, outbox)?;
            match self.stage {
                Stage::Collecting => {}
                Stage::Judging => return Poll::Pending,
                Stage::Finishing { .. } => return self.finish(peers, outbox).map(Ok),
            }
            let Some(judge) = self.next_judge(plan, peers, outbox)? else { return Poll::Pending };
            self.disputed_by = Some(judge.answers.iter().map(|answer| answer.0).collect());
            if plan.answers_needed() == self.sources.len() {
                // Without redundancy there is nothing to compare.
                self.follow(judge.rule(), peers, outbox)?;
            } else {
                self.stage = Stage::Judging;
                outbox.start_job(Job::Judge(judge));
            }
        }
    }

    fn read_ahead(
        &mut self,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Result<(), FetchError> {
        let is_decoding = matches!(self.stage, Stage::Collecting) && outbox.job_is_running();
        let window = WINDOW - usize::from(is_decoding);
        let read = |s: &mut Source| s.read_ahead(window, &self.question, peers, traffic, outbox);
        self.sources.iter_mut().try_for_each(read)
    }

    /// The answers to the next stripe, if they are worth comparing. Fails if they never will be.
    fn next_judge(
        &self,
        plan: &Plan,
        peers: &Peers,
        outbox: &Outbox,
    ) -> Result<Option<Judge>, FetchError> {
        let (mut answers, mut absent) = (Vec::new(), Vec::new());
        for (server, source) in self.sources.iter().enumerate() {
            match source.current() {
                _ if peers.all[source.stream.peer].is_out() => {}
                Some(answer) => answers.push((server, answer.clone())),
                None => absent.push(server),
            }
        }
        let quorum = Quorum::new(plan).tolerating(peers.liars_left());
        let senders: Vec<usize> = answers.iter().map(|answer| answer.0).collect();
        let needed = match &self.disputed_by {
            Some(compared) if *compared == senders => quorum.size().max(senders.len() + 1),
            _ => quorum.size(),
        };
        if answers.len() + absent.len() < needed {
            let is_disputed = self.disputed_by.is_some();
            return Err(if is_disputed { FetchError::Unverified } else { peers.failure() });
        }
        let is_ready = answers.len() >= needed && !outbox.job_is_running();
        Ok(is_ready.then_some(Judge { quorum, answers, absent }))
    }

    /// Drops the liars, and moves on to the next stripe if this one was accepted.
    fn follow(
        &mut self,
        ruling: Ruling,
        peers: &mut Peers,
        outbox: &mut Outbox,
    ) -> Result<(), FetchError> {
        self.stage = Stage::Collecting;
        for liar in ruling.liars {
            peers.convict(self.sources[liar].stream.peer, outbox)?;
        }
        let Some(accepted) = ruling.accepted else { return Ok(()) };
        for (server, source) in self.sources.iter_mut().enumerate() {
            let expected = accepted.expected.iter().find(|expected| expected.0 == server);
            source.move_on(expected.map(|expected| expected.1));
        }

        let stripes = self.question.batch.stripes;
        let stripe = stripes.get(self.next_stripe);
        let decode = Task(Step::Decode { stripe, answers: accepted.answers });
        (self.next_stripe, self.disputed_by) = (self.next_stripe + 1, None);
        if self.next_stripe < stripes.count() {
            outbox.start_job(Job::Secret(decode));
        } else {
            self.stage = Stage::Finishing { decode_last: decode, deadline: outbox.now + GRACE };
        }
        Ok(())
    }

    /// Waits for the servers that lag, unless they were waited for before, and ends their calls.
    fn finish(&mut self, peers: &mut Peers, outbox: &mut Outbox) -> Poll<Task> {
        let is_awaited = |source: &Source| {
            let peer = &peers.all[source.stream.peer];
            !(source.stream.is_complete(&self.question) || peer.is_out() || peer.is_late)
        };
        let is_anybody_awaited = self.sources.iter().any(is_awaited);
        match std::mem::replace(&mut self.stage, Stage::Collecting) {
            Stage::Finishing { decode_last, deadline }
                if !is_anybody_awaited || outbox.has_reached(deadline) =>
            {
                for source in &self.sources {
                    let peer = &mut peers.all[source.stream.peer];
                    peer.is_late = !source.stream.is_complete(&self.question);
                    peer.end_call(outbox);
                }
                Poll::Ready(decode_last)
            }
            stage => {
                self.stage = stage;
                Poll::Pending
            }
        }
    }
}
