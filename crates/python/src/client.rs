//! The client. Each method gives a [`Call`], and most results are JSON for `abpir._results`.

use std::{
    io::{self, Read},
    mem,
    panic::resume_unwind,
    path::PathBuf,
    process,
};

use abpir_client::{Download, Error, Fetch, Folder};
use pyo3::prelude::*;

use crate::{call::Call, error, json, settings::Settings};

#[pyclass(frozen, module = "abpir._native")]
pub(crate) struct Client {
    client: abpir_client::Client,
    /// The process that its connections belong to, if it has any.
    connected_in: Option<u32>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Files {
    ids: Vec<u64>,
    names: Vec<String>,
    paths: Vec<String>,
    reveal_size: bool,
    have: Option<PathBuf>,
}

/// The bytes of each file of a download.
struct Contents(io::Result<Vec<Vec<u8>>>);

#[pymethods]
impl Client {
    #[new]
    fn new(py: Python<'_>, settings: Settings) -> PyResult<Self> {
        let builder = settings.builder(py)?;
        let client = py.detach(|| builder.build()).map_err(|e| error::of_client(py, &e))?;
        Ok(Self { client, connected_in: None })
    }

    /// It leaves any connections that this client has, so the child of a fork may call it.
    fn connect(&self) -> Call {
        let client = self.client.clone();
        Call::new(async move {
            Ok(Self { client: client.connect().await?, connected_in: Some(process::id()) })
        })
    }

    fn get(&self, py: Python<'_>, keys: Vec<String>) -> PyResult<Call> {
        self.call(py, |client| async move { Ok(json::of_lookup(&client.get(keys).await?)) })
    }

    fn estimate_get(&self, py: Python<'_>, keys: Vec<String>) -> PyResult<Call> {
        self.call(
            py,
            |client| async move { Ok(json::of_estimate(&client.estimate_get(keys).await?)) },
        )
    }

    fn list(&self, py: Python<'_>) -> PyResult<Call> {
        self.call(py, |client| async move { Ok(json::of_listing(&client.list().await?)) })
    }

    fn estimate(&self, py: Python<'_>, files: Files) -> PyResult<Call> {
        self.call(py, |client| async move {
            Ok(json::of_summary(&client.estimate(&files.fetch()).await?))
        })
    }

    fn fetch(&self, py: Python<'_>, files: Files) -> PyResult<Call> {
        self.call(py, |client| async move {
            let download = client.fetch(&files.fetch()).await?;
            let read = move || (json::of_summary(download.summary()), Contents::of(&download));
            let read = tokio::task::spawn_blocking(read).await;
            Ok(read.unwrap_or_else(|error| resume_unwind(error.into_panic())))
        })
    }

    fn save(&self, py: Python<'_>, files: Files, to: PathBuf, overwrite: bool) -> PyResult<Call> {
        let folder = Folder::new(to).overwrite(overwrite);
        self.call(py, |client| async move {
            Ok(json::of_summary(&client.save(&files.fetch(), &folder).await?))
        })
    }

    fn sync(&self, py: Python<'_>, folder: PathBuf, overwrite: bool) -> PyResult<Call> {
        let folder = Folder::new(folder).overwrite(overwrite);
        self.call(py, |client| async move { Ok(json::of_synced(&client.sync(&folder).await?)) })
    }

    fn info(&self, py: Python<'_>) -> PyResult<Call> {
        self.call(py, |client| async move {
            let infos: Vec<_> = client.info().await.into_iter().collect::<Result<_, _>>()?;
            Ok(json::of_infos(&infos))
        })
    }
}

impl Client {
    fn call<F, T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(abpir_client::Client) -> F,
    ) -> PyResult<Call>
    where
        F: Future<Output = Result<T, Error>> + Send + 'static,
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        if self.is_inherited() {
            let text =
                "the connections belong to the parent process; call `connect` after the fork";
            return Err(error::usage(py, text.into()));
        }
        Ok(Call::new(work(self.client.clone())))
    }

    fn is_inherited(&self) -> bool {
        self.connected_in.is_some_and(|owner| owner != process::id())
    }
}

/// A child that closed the sockets which it has inherited would close them for its parent too.
impl Drop for Client {
    fn drop(&mut self) {
        if self.is_inherited() {
            mem::forget(self.client.clone());
        }
    }
}

impl Files {
    fn fetch(self) -> Fetch {
        let fetch = Fetch::new().ids(self.ids).names(self.names).paths(self.paths);
        self.have.into_iter().fold(fetch.reveal_size(self.reveal_size), Fetch::have)
    }
}

impl Contents {
    fn of(download: &Download) -> Self {
        let files = download.files().map(|(_, mut file)| {
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).map(|_| bytes)
        });
        Self(files.collect())
    }
}

impl<'py> IntoPyObject<'py> for Contents {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let contents =
            self.0.map_err(|cause| error::local(py, "read the fetched files", &cause))?;
        contents.into_pyobject(py)
    }
}
