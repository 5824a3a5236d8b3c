//! What every request passes through: CORS, the read queues, the request metrics and the request log.

use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS, ACCESS_CONTROL_ALLOW_ORIGIN,
    ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_METHOD, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::app::App;
use super::limits::client::ClientAddress;
use crate::metrics::RouteLabels;
use crate::rules::Code;
use crate::types::hide_secrets;

/// Routes that cost next to nothing, or that queue their own reads.
const UNQUEUED: [&str; 4] = ["/healthz", "/readyz", "/events/stream", "/validators/{id}/reputation"];

/// The log shows at most this many bytes of a path.
const PATH_BYTES: usize = 200;

pub(super) async fn handle_request(State(app): State<App>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let method = request.method().clone();
    let uri = request.uri().clone();
    let route_labels = RouteLabels::new(&method, request.extensions().get::<MatchedPath>());
    let is_preflight = method == Method::OPTIONS && request.headers().contains_key(ACCESS_CONTROL_REQUEST_METHOD);
    let mut response = if is_preflight { preflight() } else { queue_if_read(&app, request, next).await };

    let headers = response.headers_mut();
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if method.is_safe() {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static("*"));
    }

    let status = response.status();
    let code = response.extensions().get::<Code>().copied();
    let elapsed = started.elapsed();
    app.metrics.count_request(route_labels, status, code, elapsed);
    let path = || hide_secrets(&uri.path()[..uri.path().floor_char_boundary(PATH_BYTES)]);
    if method.is_safe() && status < StatusCode::BAD_REQUEST {
        tracing::debug!(%method, path = path(), status = status.as_u16(), ?elapsed, "request");
    } else {
        tracing::info!(%method, path = path(), status = status.as_u16(), code = code.map(Code::as_str), ?elapsed, "request");
    }
    response
}

/// Puts every read of the API and the dashboard in its client's queue.
async fn queue_if_read(app: &App, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>();
    let is_read = matches!(*request.method(), Method::GET | Method::HEAD) || request.uri().path() == "/actions/preview";
    if !is_read || route.is_none_or(|route| UNQUEUED.contains(&route.as_str())) {
        return next.run(request).await;
    }
    let client = ClientAddress::of(request.extensions());
    app.reads.run(client, next.run(request)).await.into_response()
}

fn preflight() -> Response {
    let headers = [
        (ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD"),
        (ACCESS_CONTROL_ALLOW_HEADERS, "*"),
        (ACCESS_CONTROL_MAX_AGE, "86400"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
