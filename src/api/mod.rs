//! The HTTP API.
//!
//! `server` accepts connections and hands each request to `router`, which runs `middleware` and then a handler in
//! `routes/`. Handlers read the request with `extract/`, and share an [`App`], which holds the state of `limits/` and
//! `cache/`.

mod app;
mod cache;
mod extract;
mod limits;
mod middleware;
mod openapi;
mod problem;
mod response;
mod router;
mod routes;
mod schemas;
pub(crate) mod server;

pub(crate) use self::app::App;
pub(crate) use self::extract::{InPath, InQuery, ValidatorInPath, origin};
pub(crate) use self::limits::Limits;
pub(crate) use self::problem::Problem;
pub(crate) use self::router::openapi_json;
pub(crate) use self::routes::{BatchAnswer, BatchResult, Matches};
