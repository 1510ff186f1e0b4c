//! A log of the kernel's work, for the tests that compare the work of two queries.

use std::{cell::RefCell, ops::Range};

use crate::Operation;

/// One sweep over a destination. It holds all that the sweep's time can depend on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// What was done to each source.
    pub operation: Operation,
    /// The length of the destination.
    pub len: usize,
    /// The addresses that were read side by side.
    pub sources: Vec<Range<usize>>,
}

thread_local! {
    static LOG: RefCell<Option<Vec<Step>>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the steps that it made the kernel take on this thread.
pub fn record(work: impl FnOnce()) -> Vec<Step> {
    LOG.set(Some(Vec::new()));
    work();
    LOG.take().unwrap_or_default()
}

pub(crate) fn note<'a>(operation: Operation, len: usize, sources: impl Iterator<Item = &'a [u8]>) {
    let addresses = |bytes: &[u8]| {
        let start = bytes.as_ptr().addr();
        start..start + bytes.len().min(len)
    };
    LOG.with_borrow_mut(|log| {
        if let Some(log) = log {
            log.push(Step { operation, len, sources: sources.map(addresses).collect() });
        }
    });
}
