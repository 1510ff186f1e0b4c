//! Whether the file of an open store still holds it.
//!
//! A write changes a file's time, but so do `touch` and many backup tools. Only reading the whole
//! file tells the two apart.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use super::Store;
use crate::map::Stamp;

/// What is known of a store's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// It has held the store since this time.
    Intact(Stamp),
    /// Its time has changed, and nobody has [checked](Store::recheck) it since.
    Touched,
    /// It no longer holds the store.
    Overwritten,
}

pub(crate) struct Checks {
    /// The stamp that was last checked, and whether the file held the store then.
    last: Mutex<(Stamp, bool)>,
    /// Held during a check, so that only one runs.
    running: Mutex<()>,
}

impl Checks {
    pub(crate) fn new(stamp: Stamp) -> Self {
        Self { last: Mutex::new((stamp, true)), running: Mutex::new(()) }
    }
}

impl Store {
    /// It takes one system call.
    pub fn condition(&self) -> Condition {
        let Some(stamp) = self.map.stamp() else { return Condition::Overwritten };
        let (checked, was_sound) = *lock(&self.checks.last);
        if stamp == checked {
            if was_sound { Condition::Intact(stamp) } else { Condition::Overwritten }
        } else if self.map.bytes().starts_with(&self.page()) {
            Condition::Touched
        } else {
            Condition::Overwritten
        }
    }

    /// Reads and verifies the whole file if it was touched. It returns at once if another thread
    /// is at that, and the file may be touched again meanwhile, so look at its condition afterwards.
    pub fn recheck(&self) {
        let _running = match self.checks.running.try_lock() {
            Err(TryLockError::WouldBlock) => return,
            held => held,
        };
        if let (Some(stamp), Condition::Touched) = (self.map.stamp(), self.condition()) {
            let is_sound = self.is_in_file();
            if self.map.stamp() == Some(stamp) {
                *lock(&self.checks.last) = (stamp, is_sound);
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
