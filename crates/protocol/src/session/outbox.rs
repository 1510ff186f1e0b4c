//! All that the parts of a session ask of the driver: actions, a job and a time to wake.

use std::collections::VecDeque;

use super::event::{Action, Connections, Job, JobResult, PeerId, Time};

#[derive(Default)]
pub(super) struct Outbox {
    pub(super) connections: Connections,
    pub(super) now: Time,
    pub(super) actions: VecDeque<Action>,
    /// The earliest time that was found not to have come.
    pub(super) wake_at: Option<Time>,
    job_is_running: bool,
    job_result: Option<JobResult>,
}

impl Outbox {
    pub(super) fn new(connections: Connections) -> Self {
        Self { connections, ..Self::default() }
    }

    pub(super) fn push(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    /// Lets go of a connection that nothing is wrong with.
    pub(super) fn release(&mut self, id: PeerId) {
        self.push(match self.connections {
            Connections::Own | Connections::Pooled => Action::Disconnect(id),
            Connections::ToKeep | Connections::Kept => Action::Release(id),
        });
    }

    /// Whether `time` has come. If not, the session is woken when it does.
    pub(super) fn has_reached(&mut self, time: Time) -> bool {
        if self.now < time {
            self.wake_at = Some(self.wake_at.map_or(time, |other| other.min(time)));
        }
        self.now >= time
    }

    /// Starts `job`. The one before must have ended; its result is dropped if nobody took it.
    pub(super) fn start_job(&mut self, job: Job) {
        debug_assert!(!self.job_is_running);
        (self.job_is_running, self.job_result) = (true, None);
        self.push(Action::Run(job));
    }

    pub(super) fn job_is_running(&self) -> bool {
        self.job_is_running
    }

    pub(super) fn end_job(&mut self, result: JobResult) {
        (self.job_is_running, self.job_result) = (false, Some(result));
    }

    pub(super) fn take_job_result(&mut self) -> Option<JobResult> {
        self.job_result.take()
    }
}
