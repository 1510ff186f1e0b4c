use std::collections::BTreeSet;

use crate::opaque_debug;

/// What a driver found in the output folder before it connected.
///
/// The file system is never asked about a wanted file while a connection is open, since the time
/// that it takes goes by the name (rule 8). So this may be incomplete: it only saves a transfer.
#[derive(Default)]
pub struct Obstacles {
    /// Names under which no file can be written.
    pub files: BTreeSet<String>,
    /// Names directly in the output folder below which no file can be written.
    pub folders: BTreeSet<String>,
}

impl Obstacles {
    pub(super) fn block(&self, name: &str) -> bool {
        let top_folder = name.split_once('/').map_or("", |(top, _)| top);
        self.files.contains(name) | self.folders.contains(top_folder)
    }
}

opaque_debug!(Obstacles);
