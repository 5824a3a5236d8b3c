//! What governance reads before it decides: incidents, previews of actions, and the operator's labels.

use axum::Json;
use axum::extract::State;
use utoipa_axum::routes;

use super::App;
use super::contract::Routes;
use crate::labels::Labels;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(get_labels), &[])
}

/// Read the display names and the unit
///
/// They come from the operator's `--labels` file, and are empty without one. No other answer depends on them.
#[utoipa::path(
    get, path = "/labels", tag = "network",
    responses((status = 200, description = "The labels.", body = Labels)),
)]
async fn get_labels(State(app): State<App>) -> Json<Labels> {
    Json(Labels::clone(&app.labels))
}
