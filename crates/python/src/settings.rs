//! The settings of a client, as `abpir._settings` has checked and gathered them.

use std::{path::PathBuf, time::Duration};

use abpir_client::{Client, ClientBuilder, Digest, Publisher, Scheme, Server, Tolerance};
use pyo3::prelude::*;

use crate::{callback, error::usage};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Settings {
    servers: Vec<ServerSettings>,
    single_server: bool,
    scheme: String,
    addition_only: bool,
    computational: bool,
    collusion: u8,
    byzantine: u8,
    stragglers: u8,
    cover: Option<usize>,
    digest: Option<String>,
    publisher: Option<String>,
    connect_timeout: Option<f64>,
    idle_timeout: Option<f64>,
    cache: Option<PathBuf>,
    on_progress: Option<Py<PyAny>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ServerSettings {
    address: String,
    ca: Option<Vec<u8>>,
    identity: Option<(Vec<u8>, Vec<u8>)>,
    tls_name: Option<String>,
    insecure_plaintext: bool,
    proxy: Option<String>,
}

impl Settings {
    pub(crate) fn builder(self, py: Python<'_>) -> PyResult<ClientBuilder> {
        let scheme = self.scheme.parse::<Scheme>().map_err(|error| usage(py, error.to_string()))?;
        let digest = self.digest.map(|text| text.parse::<Digest>()).transpose();
        let digest = digest.map_err(|error| usage(py, error.to_string()))?;
        let publisher = self.publisher.map(|text| text.parse::<Publisher>()).transpose();
        let publisher = publisher.map_err(|error| usage(py, format!("`publisher`: {error}")))?;
        let tolerance = Tolerance::default()
            .with_collusion(self.collusion)
            .with_byzantine(self.byzantine)
            .with_stragglers(self.stragglers);

        let mut builder = Client::builder()
            .single_server(self.single_server)
            .scheme(scheme)
            .addition_only(self.addition_only)
            .computational(self.computational)
            .tolerance(tolerance);
        let servers = self.servers.into_iter().map(ServerSettings::server);
        builder = servers.fold(builder, ClientBuilder::server);
        builder = self.cover.into_iter().fold(builder, ClientBuilder::cover);
        builder = digest.into_iter().fold(builder, ClientBuilder::digest);
        builder = publisher.into_iter().fold(builder, ClientBuilder::publisher);
        builder = self.cache.into_iter().fold(builder, ClientBuilder::cache);
        builder = time(self.connect_timeout).fold(builder, ClientBuilder::connect_timeout);
        builder = time(self.idle_timeout).fold(builder, ClientBuilder::idle_timeout);
        Ok(self.on_progress.map(calling).into_iter().fold(builder, ClientBuilder::on_progress))
    }
}

impl ServerSettings {
    fn server(self) -> Server {
        let mut server = Server::new(self.address).insecure_plaintext(self.insecure_plaintext);
        if let Some((certificate, key)) = self.identity {
            server = server.identity(certificate, key);
        }
        server = self.ca.into_iter().fold(server, Server::ca);
        server = self.tls_name.into_iter().fold(server, Server::tls_name);
        self.proxy.into_iter().fold(server, Server::proxy)
    }
}

/// The seconds are positive, so only infinity and the like are out of range.
fn time(seconds: Option<f64>) -> impl Iterator<Item = Duration> {
    seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)).into_iter()
}

fn calling(on_progress: Py<PyAny>) -> impl Fn(u64, u64) + Send + Sync {
    move |done, total| callback::call(&on_progress, (done, total))
}
