//! The work of a call apart from the network: its jobs, and making its result.

use std::time::Duration;

use abpir_protocol::{Closed, FileRequest, Job, JobResult, KeyRequest, Outline, Secret, listing};

use crate::{
    catalogs::Catalogs,
    failure::Failure,
    host::Browser,
    ledger::Ledger,
    results::{self, Outcome},
};

const NANOSECONDS_PER_COPIED_BYTE: u64 = 4;

pub(crate) enum Work {
    Describe,
    List,
    Get(Box<Secret<KeyRequest, Browser>>),
    Fetch(Box<Secret<FileRequest, Browser>>),
}

impl Work {
    pub(crate) fn outline(&self) -> Outline {
        match self {
            Self::Describe | Self::List => Outline::Catalog,
            Self::Get(secret) => secret.outline(),
            Self::Fetch(secret) => secret.outline(),
        }
    }

    pub(crate) fn progress(&self) -> [u64; 2] {
        match self {
            Self::Describe | Self::List => [0; 2],
            Self::Get(secret) => secret.host().progress,
            Self::Fetch(secret) => secret.host().progress,
        }
    }

    /// The time allowed for handing out files. It goes by all that was fetched, covers included.
    pub(crate) fn copying_time(&self) -> Duration {
        let [_, fetched] = self.progress();
        let bytes = if matches!(self, Self::Fetch(_)) { fetched } else { 0 };
        Duration::from_nanos(NANOSECONDS_PER_COPIED_BYTE * bytes)
    }

    pub(crate) fn run(
        &mut self,
        job: Job,
        catalogs: &Catalogs,
        ledger: &Ledger,
    ) -> Result<JobResult, Failure> {
        Ok(match (job, self) {
            (Job::LoadCatalog(header, newly_used), _) => {
                ledger.remember(newly_used);
                JobResult::Loaded(catalogs.load(header)?)
            }
            (Job::ParseCatalog(header, bytes), _) => {
                JobResult::Parsed(catalogs.parse_and_keep(header, bytes))
            }
            (Job::Judge(judge), _) => JobResult::Judged(judge.rule()),
            (Job::Secret(task), Self::Get(secret)) => JobResult::Secret(secret.run(task)?),
            (Job::Secret(task), Self::Fetch(secret)) => JobResult::Secret(secret.run(task)?),
            (Job::Secret(_), Self::Describe | Self::List) => {
                unreachable!("a session for the catalog has no task")
            }
        })
    }

    pub(crate) fn finish(self, closed: Closed) -> Result<Outcome, Failure> {
        Ok(match self {
            Self::Describe => results::of_store(&closed.into_store()?),
            Self::List => results::of_listing(&listing(closed)?),
            Self::Get(secret) => results::of_lookup(&secret.into_records(closed)?),
            Self::Fetch(secret) => {
                let (summary, spooled) = secret.into_files(closed)?;
                results::of_files(summary, spooled)
            }
        })
    }
}
