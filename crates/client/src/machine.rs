//! What this machine gives a fetch: randomness, and a spool in memory or on disk.

use std::{
    io::{self, Read},
    ops::Range,
    path::Path,
};

use abpir_protocol::Host;
use rand::{TryRng, rngs::SysRng};

use crate::{
    builder::Progress,
    error::{Cause, Error},
    spool::Spool,
};

pub(crate) struct Machine {
    pub(crate) spool: Spool,
    progress: Progress,
}

impl Machine {
    pub(crate) fn new(spool_folder: &Path, progress: Progress) -> Self {
        Self { spool: Spool::empty(spool_folder), progress }
    }

    fn spool_error(&self, error: io::Error) -> Error {
        Cause::io(self.spool.folder())(error).into()
    }
}

impl Host for Machine {
    type Error = Error;

    fn random_seed(&mut self) -> Result<[u8; 32], Error> {
        let mut seed = [0; 32];
        SysRng.try_fill_bytes(&mut seed).map_err(|error| Cause::Random(io::Error::other(error)))?;
        Ok(seed)
    }

    fn new_spool(&mut self, slots: usize, message_size: u64) -> Result<(), Error> {
        Ok(self.spool.reset(slots, message_size)?)
    }

    fn write(&mut self, at: u64, bytes: &[u8]) -> Result<(), Error> {
        self.spool.write(at, bytes).map_err(|error| self.spool_error(error))
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.spool.reader(range).read_exact(&mut bytes).map_err(|error| self.spool_error(error))?;
        Ok(bytes)
    }

    fn progress(&mut self, done: u64, total: u64) {
        (self.progress)(done, total);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn rule_2_the_operating_system_gives_a_new_seed_each_time() {
        let mut machine = Machine::new(Path::new("."), Arc::new(|_, _| {}));
        assert_ne!(machine.random_seed().unwrap(), machine.random_seed().unwrap());
    }
}
