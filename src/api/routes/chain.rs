//! The followed chain.

use std::collections::BTreeMap;

use axum::extract::State;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::ValidatorInPath;
use crate::api::openapi::{LOOKUP, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::rules::{Code, Refusal};
use crate::types::ValidatorId;
use crate::views;
use crate::views::chain::{ChainName, ChainView, UptimeView};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(get_chain), &[&[Code::NotFound, Code::Overloaded]])
        .add(routes!(get_chain_names), &[&[Code::Overloaded]])
        .add(routes!(get_uptime), &[LOOKUP])
}

fn not_following() -> Refusal {
    Code::NotFound.because("this portal follows no chain; `slashgate serve --follow URL` does")
}

/// Read the state of the followed chain
///
/// Every replica gives the same answer, whichever of them is following the chain.
#[utoipa::path(
    get, path = "/chain", tag = "network",
    responses((status = 200, description = "How far the portal has read, and the health of each node.", body = ChainView)),
)]
async fn get_chain(State(app): State<App>) -> Result<AsOf<ChainView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let now = app.engine.now(&snapshot.head);
    Ok(AsOf(snapshot.head, views::chain::chain(&mut snapshot, now).await?.ok_or_else(not_following)?))
}

/// Read the validators' names on the followed chain
///
/// The names come from a node and are not verified, so use them only for display.
#[utoipa::path(
    get, path = "/chain/names", tag = "validators",
    responses((
        status = 200, description = "By validator id. Empty until a node has given some.",
        body = BTreeMap<String, ChainName>,
    )),
)]
async fn get_chain_names(State(app): State<App>) -> Result<AsOf<BTreeMap<ValidatorId, ChainName>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, snapshot.chain_names().await?))
}

/// Read a validator's uptime
///
/// Uptime is counted from the followed chain's commits, each checked against a verified header. It is not journalled, so no audit covers it.
#[utoipa::path(
    get, path = "/validators/{id}/uptime", tag = "validators", params(("id" = ValidatorId, Path)),
    responses((status = 200, description = "Its last 10,000 blocks in the set.", body = UptimeView)),
)]
async fn get_uptime(State(app): State<App>, ValidatorInPath(id): ValidatorInPath) -> Result<AsOf<UptimeView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    if snapshot.validator(&id).await?.is_none() {
        return Err(Code::NotFound.because(format!("no validator has the id {id}; GET /validators lists them")).into());
    }
    Ok(AsOf(snapshot.head, views::chain::uptime(&mut snapshot, &id).await?.ok_or_else(not_following)?))
}
