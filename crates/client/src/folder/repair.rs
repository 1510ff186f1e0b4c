//! Writing the files that a folder lacks or has wrong.

use std::{fs, io::Write};

use abpir_protocol::{Difference, Mirror};
use abpir_store::Staged;

use super::{Folder, Rules, Spelling, local::link_above, or_current, publish};
use crate::{Error, Item, error::Cause, machine::Machine};

impl Folder {
    /// Writes every file that it can, and gives those. If something is in the way of any, it fails
    /// afterwards with the first such cause.
    pub(crate) fn repair(&self, mirror: &Mirror<'_, Machine>) -> Result<Vec<Item>, Error> {
        let (mut written, mut left, mut obstacle) = (Vec::new(), Vec::new(), None);
        let differences = mirror.differences()?;
        // Also those that seem right: two names of the store may have led to one file.
        if let Some(names) = Rules::HERE.clash(mirror.names()) {
            return Err(Cause::Clash(names.map(String::from)).into());
        }
        let mut spelling = Spelling::of(or_current(&self.path));
        for Difference { item, is_wrong } in differences {
            if is_wrong && !self.overwrite {
                left.push(item);
                continue;
            }
            match self.place_for(item.name(), &mut spelling) {
                Ok(replaces) => {
                    self.write_from(mirror, &item, replaces)?;
                    written.push(item);
                }
                Err(cause) => obstacle = obstacle.or(Some(cause)),
            }
        }
        let differs = left.first().map(|item| Cause::Differs {
            path: self.path.join(item.name()),
            others: left.len() - 1,
            written: written.len(),
        });
        obstacle.or(differs).map_or(Ok(written), |cause| Err(cause.into()))
    }

    /// Fails unless a file can be written under `name`, and says whether it replaces one.
    fn place_for(&self, name: &str, spelling: &mut Spelling) -> Result<bool, Cause> {
        if let Some(link) = link_above(&self.path, name) {
            return Err(Cause::InTheWay(link));
        }
        self.check(name)?;
        self.replaces(name, spelling)
    }

    fn write_from(
        &self,
        mirror: &Mirror<'_, Machine>,
        item: &Item,
        replaces: bool,
    ) -> Result<(), Error> {
        let path = self.path.join(item.name());
        let folder = or_current(path.parent().unwrap_or(&path));
        let staged = fs::create_dir_all(folder).and_then(|()| Staged::new(folder));
        let staged = staged.map_err(Cause::io(&path))?;
        mirror
            .copy(item, |bytes| Ok(staged.file().write_all(bytes).map_err(Cause::io(&path))?))?;
        Ok(publish(staged, path, replaces)?)
    }
}
