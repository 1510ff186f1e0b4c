//! The threads that all clients share.

use std::{
    process,
    sync::{Mutex, PoisonError},
};

use pyo3::prelude::*;
use tokio::runtime::{Builder, Runtime};

use crate::error;

/// The threads that move bytes. Others are started for decoding, as they are needed.
const NETWORK_THREADS: usize = 2;

/// The runtime of this process. A fork copies no threads, so a child starts its own.
///
/// The caller holds the interpreter, as a fork does, so no child finds the lock taken.
pub(crate) fn runtime(py: Python<'_>) -> PyResult<&'static Runtime> {
    static RUNTIME: Mutex<Option<(u32, &'static Runtime)>> = Mutex::new(None);
    let mut started = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, runtime)) = started.filter(|&(owner, _)| owner == process::id()) {
        return Ok(runtime);
    }
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(NETWORK_THREADS).thread_name("abpir").enable_all();
    let runtime = builder.build().map_err(|cause| error::local(py, "start threads", &cause))?;
    let runtime = Box::leak(Box::new(runtime));
    Ok(started.insert((process::id(), runtime)).1)
}
