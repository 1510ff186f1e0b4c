//! One call of the library, which Python can wait for or be told of.

use std::{
    mem,
    panic::{AssertUnwindSafe, resume_unwind},
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::Duration,
};

use abpir_client::Error;
use futures_util::{FutureExt, future::BoxFuture};
use pyo3::{IntoPyObjectExt, exceptions::PyRuntimeError, prelude::*};
use tokio::{
    task::{AbortHandle, spawn_blocking},
    time::timeout,
};

use crate::{callback, error, runtime::runtime};

/// How often a thread that waits looks for Ctrl-C.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// A result that has yet to become a Python value.
type Outcome = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

/// It does nothing until it is run or started, and that only once.
#[pyclass(frozen, module = "abpir._native")]
pub(crate) struct Call {
    state: Arc<Mutex<State>>,
    task: Mutex<Option<AbortHandle>>,
}

enum State {
    New(BoxFuture<'static, Outcome>),
    Taken,
    Ended(thread::Result<Outcome>),
}

impl Call {
    pub(crate) fn new<T>(work: impl Future<Output = Result<T, Error>> + Send + 'static) -> Self
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let work = work.map(|result| -> Outcome {
            Box::new(|py| result.map_err(|error| error::of_client(py, &error))?.into_py_any(py))
        });
        Self { state: Arc::new(Mutex::new(State::New(work.boxed()))), task: Mutex::new(None) }
    }

    fn take_work(&self) -> PyResult<BoxFuture<'static, Outcome>> {
        match replace(&self.state, State::Taken) {
            State::New(work) => Ok(work),
            State::Taken | State::Ended(_) => Err(PyRuntimeError::new_err("it has run already")),
        }
    }
}

#[pymethods]
impl Call {
    /// Runs it on this thread while other Python threads go on. An exception from a signal ends it.
    fn run(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let (runtime, mut work) = (runtime(py)?, self.take_work()?);
        loop {
            let for_a_while = async { timeout(SIGNAL_INTERVAL, &mut work).await };
            match py.detach(|| runtime.block_on(for_a_while)) {
                Ok(outcome) => return outcome(py),
                Err(_elapsed) => py.check_signals()?,
            }
        }
    }

    /// Runs it in the background, and calls `on_end` from another thread when it has a result.
    fn start(&self, py: Python<'_>, on_end: Py<PyAny>) -> PyResult<()> {
        let (work, state) = (self.take_work()?, self.state.clone());
        let task = runtime(py)?.spawn(async move {
            replace(&state, State::Ended(AssertUnwindSafe(work).catch_unwind().await));
            // The wait for the interpreter must not hold up a thread that moves bytes.
            spawn_blocking(move || callback::call(&on_end, ()));
        });
        replace(&self.task, Some(task.abort_handle()));
        Ok(())
    }

    fn cancel(&self) {
        replace(&self.task, None).iter().for_each(AbortHandle::abort);
    }

    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match replace(&self.state, State::Taken) {
            State::Ended(outcome) => outcome.unwrap_or_else(|panic| resume_unwind(panic))(py),
            State::New(_) | State::Taken => Err(PyRuntimeError::new_err("it has not ended")),
        }
    }
}

fn replace<T>(mutex: &Mutex<T>, value: T) -> T {
    mem::replace(&mut mutex.lock().unwrap_or_else(PoisonError::into_inner), value)
}
