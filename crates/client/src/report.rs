use std::fmt;

use abpir_planner::{Plan, UpperBound, approximate};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::{Digest, Problem, Scheme};

/// What a fetch cost, or would cost. It holds nothing that the servers do not know.
///
/// It serialises to the keys that `abpir-client fetch --json` prints, `items` aside.
#[derive(Clone)]
pub struct Report {
    plan: Plan,
    bound: UpperBound,
    digest: Digest,
    outdated: bool,
    upload_bytes: u64,
    download_bytes: u64,
    catalog_bytes: u64,
    problems: Vec<Problem>,
}

impl Report {
    pub(crate) fn new(
        plan: Plan,
        digest: Digest,
        outdated: bool,
        bytes: [u64; 3],
        problems: Vec<Problem>,
    ) -> Self {
        let [upload_bytes, download_bytes, catalog_bytes] = bytes;
        let bound = UpperBound::new(plan.setting());
        Self {
            plan,
            bound,
            digest,
            outdated,
            upload_bytes,
            download_bytes,
            catalog_bytes,
            problems,
        }
    }

    /// The scheme that ran; never [`Scheme::Auto`].
    pub fn scheme(&self) -> Scheme {
        self.plan.design().scheme
    }

    /// The store that was read.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// Whether some server has a newer store that not all of them hold yet.
    pub fn is_outdated(&self) -> bool {
        self.outdated
    }

    /// D, the number of messages fetched, cover messages included. The servers learn it.
    pub fn demand(&self) -> usize {
        self.plan.setting().demand()
    }

    /// The size of one message.
    pub fn message_size(&self) -> u64 {
        self.plan.message_size()
    }

    /// The bytes of all queries, repeats included and framing left out.
    pub fn upload_bytes(&self) -> u64 {
        self.upload_bytes
    }

    /// The bytes of all answers, framing and the catalog left out.
    pub fn download_bytes(&self) -> u64 {
        self.download_bytes
    }

    /// The bytes downloaded for the catalog; 0 if it was in the cache.
    pub fn catalog_bytes(&self) -> u64 {
        self.catalog_bytes
    }

    /// The bytes of the D messages over the upload and the download.
    pub fn wire_rate(&self) -> f64 {
        let useful = self.demand() as f64 * self.message_size() as f64;
        useful / (self.upload_bytes as f64 + self.download_bytes as f64)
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
        map.serialize_entry("message_size", &self.message_size())?;
        map.serialize_entry("upload_bytes", &self.upload_bytes)?;
        map.serialize_entry("download_bytes", &self.download_bytes)?;
        map.serialize_entry("catalog_bytes", &self.catalog_bytes)?;
        map.serialize_entry("digest", &self.digest.to_string())?;
        map.serialize_entry("liars", &addresses(true))?;
        map.serialize_entry("missing", &addresses(false))?;
        map.end()
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("scheme", &self.scheme())
            .field("upload_bytes", &self.upload_bytes)
            .field("download_bytes", &self.download_bytes)
            .field("problems", &self.problems)
            .finish_non_exhaustive()
    }
}
