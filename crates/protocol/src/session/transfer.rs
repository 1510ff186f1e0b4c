//! Running a plan, batch by batch: queries out and stripes in.
//!
//! No check whose outcome depends on the messages reaches this code, so none can end the transfer
//! early. What the servers see of it goes by the plan and by their own faults alone (rule 7).

use std::{
    sync::Arc,
    task::{Poll, ready},
};

use abpir_format::Header;
use abpir_planner::{Batch, Plan};

use super::{
    answer::Question,
    event::{Job, JobResult, PeerId},
    gather::Gather,
    outbox::Outbox,
    peers::Peers,
    task::{Outcome, Reply, Step, Task},
};
use crate::{error::FetchError, report::Traffic};

pub(super) struct Transfer {
    pub(super) plan: Arc<Plan>,
    store: Header,
    /// The server for each query. A scheme may need fewer than are listed.
    asked: Vec<PeerId>,
    next_batch: usize,
    stage: Stage,
}

enum Stage {
    /// The last stripe of the batch before is being decoded, if there was one.
    Between,
    Building(Batch),
    Gathering {
        gather: Box<Gather>,
        is_last: bool,
    },
}

impl Transfer {
    pub(super) fn new(plan: Plan, store: Header, peers: &Peers) -> Self {
        let mut asked = peers.by_readiness();
        asked.truncate(plan.design().servers);
        Self { plan: Arc::new(plan), store, asked, next_batch: 0, stage: Stage::Between }
    }

    /// Ready once the servers are done with. It gives the task that decodes the very last stripe,
    /// which can wait until the connections are closed.
    pub(super) fn advance(
        &mut self,
        peers: &mut Peers,
        traffic: &mut Traffic,
        outbox: &mut Outbox,
    ) -> Poll<Result<Task, FetchError>> {
        loop {
            self.stage = match &mut self.stage {
                Stage::Between if outbox.job_is_running() => return Poll::Pending,
                Stage::Between => {
                    let batch = self.plan.batch(self.next_batch);
                    self.next_batch += 1;
                    let step = Step::Queries { plan: self.plan.clone(), batch: batch.clone() };
                    outbox.start_job(Job::Secret(Task(step)));
                    Stage::Building(batch)
                }
                Stage::Building(batch) => {
                    let Some(JobResult::Secret(Reply(Outcome::Queries(queries)))) =
                        outbox.take_job_result()
                    else {
                        return Poll::Pending;
                    };
                    let is_last = batch.slots.end == self.plan.slots();
                    let question = Question { store: self.store, batch: batch.clone() };
                    let gather = Box::new(Gather::new(question, &self.asked, queries));
                    Stage::Gathering { gather, is_last }
                }
                Stage::Gathering { gather, is_last } => {
                    let decode_last = ready!(gather.advance(&self.plan, peers, traffic, outbox))?;
                    if *is_last {
                        return Poll::Ready(Ok(decode_last));
                    }
                    outbox.start_job(Job::Secret(decode_last));
                    Stage::Between
                }
            };
        }
    }
}
