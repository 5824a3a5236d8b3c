//! The OpenAPI document, and a viewer for it that loads nothing from elsewhere.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;

use crate::api::app::App;
use crate::api::extract::InPath;
use crate::api::problem::Problem;
use crate::rules::refusal::refuse;

const CONTENT_POLICY: &str =
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

pub(in crate::api) fn routes(document: &str) -> Router<App> {
    let document = Bytes::from(document.to_owned());
    let page =
        async || ([(CONTENT_SECURITY_POLICY, CONTENT_POLICY)], Html(include_str!("../../../static/viewer.html")));
    let script = async || ([(CONTENT_TYPE, "text/javascript")], include_str!("../../../static/viewer.js"));
    let style = async || ([(CONTENT_TYPE, "text/css")], include_str!("../../../static/viewer.css"));
    Router::new()
        .route("/openapi.json", get(async move || ([(CONTENT_TYPE, "application/json")], document)))
        .route("/docs", get(page))
        .route("/docs/", get(page))
        .route("/docs/viewer.js", get(script))
        .route("/docs/viewer.css", get(style))
        .route("/docs/{file}", get(swagger_file))
}

async fn swagger_file(InPath(name): InPath<String>) -> Result<Response, Problem> {
    let is_used = ["swagger-ui.css", "swagger-ui-bundle.js"].contains(&name.as_str());
    match is_used.then(|| utoipa_swagger_ui::serve(&name, Arc::default())) {
        Some(Ok(Some(file))) => {
            Ok(([(CONTENT_TYPE, file.content_type.as_str()), (CACHE_CONTROL, "max-age=86400")], file.bytes)
                .into_response())
        }
        _ => refuse!(NotFound, "the viewer has no such file; it is at /docs"),
    }
}
