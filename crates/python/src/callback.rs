//! Calling Python from a thread of ours.
//!
//! Python ends a thread that is inside it when it shuts down, and Rust's frames cannot be unwound
//! that way. So the package [`stop`]s all callbacks before that.

use std::{
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread::sleep,
    time::{Duration, Instant},
};

use pyo3::{call::PyCallArgs, prelude::*};

/// The child of a fork may count a callback whose thread it lacks, so the wait has an end.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

static IS_STOPPED: AtomicBool = AtomicBool::new(false);
static RUNNING: AtomicUsize = AtomicUsize::new(0);

/// An exception is reported as unraisable.
pub(crate) fn call(function: &Py<PyAny>, arguments: impl for<'py> PyCallArgs<'py>) {
    RUNNING.fetch_add(1, SeqCst);
    if !IS_STOPPED.load(SeqCst) {
        Python::try_attach(|py| {
            if let Err(error) = function.call1(py, arguments) {
                error.write_unraisable(py, None);
            }
        });
    }
    RUNNING.fetch_sub(1, SeqCst);
}

/// Starts no more callbacks, and waits for those that are running.
pub(crate) fn stop() {
    IS_STOPPED.store(true, SeqCst);
    let began = Instant::now();
    while RUNNING.load(SeqCst) > 0 && began.elapsed() < LONGEST_WAIT {
        sleep(Duration::from_millis(1));
    }
}
