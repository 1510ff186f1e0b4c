//! Plain HTTP for `/metrics`, and `/healthz` for probes that cannot speak gRPC over TLS.

use std::{convert::Infallible, future, sync::Arc, time::Duration};

use hyper::{
    Request, Response, StatusCode,
    header::{CONTENT_TYPE, HeaderValue},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpStream},
    time::timeout,
};

use crate::{listener::accept_with_permit, state::State, sync::semaphore};

const MAX_SCRAPERS: usize = 16;
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(5);
const PLAIN_TEXT: &str = "text/plain; charset=utf-8";
const OPENMETRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub(crate) async fn serve(listener: TcpListener, state: Arc<State>) {
    let permits = semaphore(MAX_SCRAPERS);
    loop {
        let (stream, _, permit) = accept_with_permit(&listener, &permits, || {}).await;
        let state = state.clone();
        tokio::spawn(async move {
            serve_one_request(stream, &state).await;
            drop(permit);
        });
    }
}

async fn serve_one_request(stream: TcpStream, state: &State) {
    let service =
        service_fn(|request| future::ready(Ok::<_, Infallible>(respond(state, &request))));
    let exchange =
        http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
    // A scraper that fails or stalls only loses its connection.
    let _ = timeout(SCRAPE_TIMEOUT, exchange).await;
}

fn respond<B>(state: &State, request: &Request<B>) -> Response<String> {
    let mut response = Response::new(String::new());
    let status = match request.uri().path() {
        "/metrics" => match state.write_metrics(response.body_mut()) {
            Ok(()) => {
                response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(OPENMETRICS));
                StatusCode::OK
            }
            Err(_) => StatusCode::SERVICE_UNAVAILABLE,
        },
        "/healthz" if state.is_serving() => StatusCode::OK,
        "/healthz" => {
            let faults = state.front.iter().flat_map(|front| front.faults());
            response.body_mut().extend(faults.map(|fault| fault + "\n"));
            response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(PLAIN_TEXT));
            StatusCode::SERVICE_UNAVAILABLE
        }
        _ => StatusCode::NOT_FOUND,
    };
    *response.status_mut() = status;
    response
}
