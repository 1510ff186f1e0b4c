//! The names in a folder of releases.

/// The statement of the newest release.
pub(crate) const LATEST: &str = "latest";

/// A folder of files that are each named by an id and one extension.
#[derive(Clone, Copy)]
pub(crate) struct Pattern {
    pub(crate) folder: &'static str,
    pub(crate) extension: &'static str,
}

/// By their digests.
pub(crate) const STORES: Pattern = Pattern { folder: "stores", extension: ".store" };
/// By their hashes.
pub(crate) const DELTAS: Pattern = Pattern { folder: "deltas", extension: ".delta" };
/// The statements of earlier releases, by their versions. Only the publisher reads them.
pub(crate) const HISTORY: Pattern = Pattern { folder: "history", extension: ".release" };

impl Pattern {
    pub(crate) fn name(self, id: impl std::fmt::Display) -> String {
        format!("{}/{id}{}", self.folder, self.extension)
    }
}
