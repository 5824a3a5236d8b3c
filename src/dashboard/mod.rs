//! The read-only dashboard.

use axum::Router;

use crate::api::App;

pub(crate) fn routes() -> Router<App> {
    Router::new()
}
