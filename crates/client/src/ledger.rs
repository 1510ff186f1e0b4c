//! The newest release that a client has used, so that no server can take it back to an older one.
//!
//! On disk that is the highest name among empty files. Processes that share the folder need no lock,
//! and none can lower what another has noted.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    sync::Mutex,
    time::SystemTime,
};

use abpir_format::{Mark, Publisher};
use abpir_protocol::Trust;
use abpir_store::system;

use crate::{error::Cause, lock};

/// Whoever lists the folder while it changes may miss a new name, and must still find a recent one.
const KEPT: usize = 4;

pub(crate) struct Ledger {
    publisher: Publisher,
    folder: Option<PathBuf>,
    used: Mutex<Option<Mark>>,
}

impl Ledger {
    pub(crate) fn new(publisher: Publisher, cache: Option<&Path>) -> Self {
        let folder = cache.map(|cache| cache.join("releases").join(publisher.to_hex()));
        Self { publisher, folder, used: Mutex::default() }
    }

    /// What a session that starts now may accept.
    pub(crate) fn trust(&self) -> Result<Trust, Cause> {
        let noted = self.on_disk(marks_in)?;
        let used = noted.last().copied().max(*lock(&self.used));
        Ok(Trust { publisher: self.publisher, used, now: SystemTime::now().into() })
    }

    pub(crate) fn remember(&self, mark: Mark) -> Result<(), Cause> {
        self.on_disk(|folder| {
            system::create_private_folders(folder)?;
            File::create(folder.join(mark.to_string()))?;
            system::sync_folder(folder)?;
            for old in marks_in(folder)?.iter().rev().skip(KEPT) {
                // Another process may have been quicker.
                let _ = fs::remove_file(folder.join(old.to_string()));
            }
            Ok(())
        })?;
        let mut used = lock(&self.used);
        *used = Some(mark).max(*used);
        Ok(())
    }

    /// Unlike a catalog that is lost, a release that is forgotten is a risk. So a failure is an error.
    fn on_disk<T: Default>(&self, work: impl Fn(&Path) -> io::Result<T>) -> Result<T, Cause> {
        let Some(folder) = &self.folder else { return Ok(T::default()) };
        work(folder).map_err(|cause| Cause::Ledger { path: folder.clone(), cause })
    }
}

/// In ascending order.
fn marks_in(folder: &Path) -> io::Result<Vec<Mark>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?.collect::<io::Result<Vec<_>>>()?,
    };
    let mut marks =
        Vec::from_iter(entries.iter().filter_map(|entry| entry.file_name().to_str()?.parse().ok()));
    marks.sort_unstable();
    Ok(marks)
}
