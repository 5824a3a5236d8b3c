//! Finding cases and actions by the start of a hash.

use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::InQuery;
use crate::api::openapi::{READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::types::{Digest, HashPrefix};

const MAX_MATCHES: usize = 10;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(search), &[READ])
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Search {
    q: HashPrefix,
}

/// The cases and actions whose hash starts with the given digits: at most 10 of each.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Matches {
    /// The hashes of the cases whose hash or alias matches.
    pub cases: Vec<Digest>,
    /// The ids of the actions that match.
    pub actions: Vec<Digest>,
}

/// Find cases and actions by the start of a hash
#[utoipa::path(
    get, path = "/search", tag = "evidence", params(Search),
    responses((status = 200, description = "The full hashes that match.", body = Matches)),
)]
async fn search(State(app): State<App>, InQuery(search): InQuery<Search>) -> Result<AsOf<Matches>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let cases = snapshot.cases_starting(&search.q, MAX_MATCHES).await?;
    let actions = snapshot.actions_starting(&search.q, MAX_MATCHES).await?;
    Ok(AsOf(snapshot.head, Matches { cases, actions }))
}
