//! gRPC-Web, for the pages of those origins that the operator lists.
//!
//! A page of any other origin is refused before its call starts. To leave the CORS headers off would
//! only keep the reply from it.

use hyper::{
    Method, Request, Response, StatusCode, Version,
    body::Incoming,
    header::{
        ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
        ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, CACHE_CONTROL, CONTENT_TYPE,
        HeaderValue, ORIGIN, VARY,
    },
};
use tonic::{body::Body, service::Routes};
use tonic_web::GrpcWebLayer;
use tower::{Layer, ServiceExt};

use crate::state::State;

/// The headers that clients of gRPC-Web set.
const ALLOWED_HEADERS: &str = "content-type, grpc-timeout, x-grpc-web, x-user-agent";

/// For so many seconds a browser need not ask again, which saves it a round trip for each call.
const PREFLIGHT_SECONDS: &str = "7200";

/// Whether `request` is for this module, and not plain gRPC.
pub(crate) fn is_meant<B>(request: &Request<B>) -> bool {
    let headers = request.headers();
    let is_grpc_web = |kind: &HeaderValue| kind.as_bytes().starts_with(b"application/grpc-web");
    request.version() != Version::HTTP_2
        || headers.contains_key(ORIGIN)
        || headers.get(CONTENT_TYPE).is_some_and(is_grpc_web)
}

pub(crate) async fn serve(
    state: &State,
    routes: Routes,
    request: Request<Incoming>,
) -> Response<Body> {
    let (origin, allowed) = (request.headers().get(ORIGIN).cloned(), &state.config.origins);
    let is_allowed = match &origin {
        Some(origin) => allowed.iter().any(|allowed| allowed.admits(origin.as_bytes())),
        // It is no page, and could as well speak gRPC.
        None => !allowed.is_empty(),
    };
    if !is_allowed {
        state.metrics.count_refusal("origin");
        return with_status(StatusCode::FORBIDDEN);
    }

    let mut response = match *request.method() {
        Method::OPTIONS => preflight(),
        _ => {
            let Ok(response) = GrpcWebLayer::new().layer(routes).oneshot(request).await;
            response
        }
    };
    let headers = response.headers_mut();
    headers.extend(origin.map(|origin| (ACCESS_CONTROL_ALLOW_ORIGIN, origin)));
    headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, text("grpc-status, grpc-message"));
    // Without it, Chromium takes in a whole answer however slowly the page reads.
    headers.insert(CACHE_CONTROL, text("no-store"));
    headers.insert(VARY, text("origin"));
    response
}

/// What a browser must be told before it makes a call.
fn preflight() -> Response<Body> {
    let mut response = with_status(StatusCode::NO_CONTENT);
    response.headers_mut().extend([
        (ACCESS_CONTROL_ALLOW_METHODS, text("POST")),
        (ACCESS_CONTROL_ALLOW_HEADERS, text(ALLOWED_HEADERS)),
        (ACCESS_CONTROL_MAX_AGE, text(PREFLIGHT_SECONDS)),
    ]);
    response
}

fn with_status(status: StatusCode) -> Response<Body> {
    let mut response = Response::new(Body::empty());
    *response.status_mut() = status;
    response
}

fn text(text: &'static str) -> HeaderValue {
    HeaderValue::from_static(text)
}
