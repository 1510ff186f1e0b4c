use std::fmt;

use abpir_format::Digest;
use abpir_planner::{Plan, Scheme, UpperBound, approximate};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::problem::Problem;

/// What a fetch cost, or would cost. It holds nothing that the servers do not know.
///
/// It serialises to the keys that `abpir-client fetch --json` prints, `items` aside.
#[derive(Clone)]
pub struct Report {
    plan: Plan,
    bound: UpperBound,
    digest: Digest,
    outdated: bool,
    release: Option<u64>,
    traffic: Traffic,
    problems: Vec<Problem>,
}

/// The bytes of queries sent, of whole stripes received and of catalogs, repeats included.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub(crate) upload: u64,
    pub(crate) download: u64,
    pub(crate) catalog: u64,
}

impl Report {
    pub(crate) fn new(
        plan: Plan,
        digest: Digest,
        outdated: bool,
        release: Option<u64>,
        traffic: Traffic,
        problems: Vec<Problem>,
    ) -> Self {
        let bound = UpperBound::new(plan.setting());
        Self { plan, bound, digest, outdated, release, traffic, problems }
    }

    /// The scheme that ran; never [`Scheme::Auto`].
    pub fn scheme(&self) -> Scheme {
        self.plan.design().scheme
    }

    /// The store that was read.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// The version of its signed release, if the client was given a publisher.
    pub fn release(&self) -> Option<u64> {
        self.release
    }

    /// Whether some server has a newer store that not all of them hold yet.
    pub fn is_outdated(&self) -> bool {
        self.outdated
    }

    /// D, the number of messages fetched, cover messages included. The servers learn it.
    pub fn demand(&self) -> usize {
        self.plan.setting().demand()
    }

    /// M, the number of messages that the client showed itself to hold.
    pub fn held(&self) -> usize {
        self.plan.setting().held()
    }

    /// The size of one message.
    pub fn message_size(&self) -> u64 {
        self.plan.message_size()
    }

    /// The bytes of all queries, repeats included and framing left out.
    pub fn upload_bytes(&self) -> u64 {
        self.traffic.upload
    }

    /// The bytes of all answers, framing and the catalog left out.
    pub fn download_bytes(&self) -> u64 {
        self.traffic.download
    }

    /// The bytes downloaded for the catalog; 0 if it was in the cache.
    pub fn catalog_bytes(&self) -> u64 {
        self.traffic.catalog
    }

    /// The bytes of the D messages over the upload and the download.
    pub fn wire_rate(&self) -> f64 {
        let useful = self.demand() as f64 * self.message_size() as f64;
        useful / (self.traffic.upload as f64 + self.traffic.download as f64)
    }

    /// The rate that no scheme of any kind exceeds.
    pub fn upper_bound(&self) -> f64 {
        approximate(&self.bound.rate)
    }

    /// The servers that the fetch did without, liars among them.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (design, setting) = (self.plan.design(), self.plan.setting());
        let addresses = |lied: bool| -> Vec<&str> {
            self.problems.iter().filter(|p| p.lied() == lied).map(Problem::address).collect()
        };
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("scheme", design.scheme.name())?;
        map.serialize_entry("rate", &design.rate.to_string())?;
        map.serialize_entry("upper_bound", &self.bound.rate.to_string())?;
        map.serialize_entry("upper_bound_exact", &self.bound.exact)?;
        map.serialize_entry("subpackets", &design.subpackets.to_string())?;
        map.serialize_entry("servers", &setting.servers())?;
        map.serialize_entry("messages", &setting.messages())?;
        map.serialize_entry("demand", &setting.demand())?;
        if setting.held() > 0 {
            map.serialize_entry("held", &setting.held())?;
        }
        map.serialize_entry("message_size", &self.message_size())?;
        map.serialize_entry("upload_bytes", &self.traffic.upload)?;
        map.serialize_entry("download_bytes", &self.traffic.download)?;
        map.serialize_entry("catalog_bytes", &self.traffic.catalog)?;
        map.serialize_entry("digest", &self.digest.to_string())?;
        if let Some(version) = self.release {
            map.serialize_entry("release", &version)?;
        }
        map.serialize_entry("liars", &addresses(true))?;
        map.serialize_entry("missing", &addresses(false))?;
        map.end()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("scheme", &self.scheme())
            .field("upload_bytes", &self.traffic.upload)
            .field("download_bytes", &self.traffic.download)
            .field("problems", &self.problems)
            .finish_non_exhaustive()
    }
}
