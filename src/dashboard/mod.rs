//! The read-only dashboard: pages rendered on the server from the templates in `templates/`.
//!
//! All text is produced on the server. The one script only refreshes pages, ticks countdowns and copies commands.

mod action;
mod action_table;
mod actions;
mod assets;
mod case;
mod case_table;
mod cases;
mod chain;
mod chart;
mod command;
mod context;
mod error;
mod events;
mod incident;
mod incidents;
mod network;
mod overview;
mod policy;
mod proposal;
mod query;
mod reporters;
mod search;
mod shell;
mod text;
mod validator;
mod validators;

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{Redirect, Response};
use axum::routing::{any, get};

use self::error::ErrorPage;
use crate::api::App;

const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
                      form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

pub(crate) fn routes() -> Router<App> {
    Router::new()
        .route("/", get(overview::show))
        .route("/ui", get(Redirect::to("/")))
        .route("/ui/", get(Redirect::to("/")))
        .route("/ui/incidents", get(incidents::list))
        .route("/ui/incidents/{offence}/{epoch}", get(incident::show))
        .route("/ui/queue", get(cases::queue))
        .route("/ui/cases", get(cases::list))
        .route("/ui/cases/{hash}", get(case::show))
        .route("/ui/cases/{hash}/proof", get(case::download))
        .route("/ui/validators", get(validators::list))
        .route("/ui/validators/{id}", get(validator::show))
        .route("/ui/reporters", get(reporters::list))
        .route("/ui/actions", get(actions::list))
        .route("/ui/actions/{id}", get(action::show))
        .route("/ui/network", get(network::show))
        .route("/ui/search", get(search::show))
        .merge(assets::routes())
        .route("/ui/{*rest}", any(async || ErrorPage::not_found("No page is at this address.")))
        .method_not_allowed_fallback(async || {
            let detail = "The dashboard only reads. Proofs go to POST /evidence, and signed actions to POST /actions.";
            ErrorPage::new(StatusCode::METHOD_NOT_ALLOWED, detail)
        })
        .layer(axum::middleware::map_response(set_security_headers))
}

async fn set_security_headers(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(CONTENT_POLICY));
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    // A page quotes the request's host in its commands, so no cache may hand it to somebody else.
    headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("private, no-cache"));
    response
}
