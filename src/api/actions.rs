//! Signed actions: sending approvals, and reading what is pending.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::body::{ORDINARY, Posted};
use super::contract::{LOOKUP, POST, READ, Routes};
use super::extract::{AsOf, InPath};
use super::{App, Listed, Listing, Problem};
use crate::engine::Committed;
use crate::rules::Code;
use crate::rules::actions::{ActionState, SignedAction};
use crate::types::Digest;
use crate::views::{self, ActionView, Page, Paging};

const ACTION: &[Code] = {
    use Code::*;
    &[
        BadSignature,
        NotAuthorized,
        NotFound,
        WrongChain,
        ActionExpired,
        InvalidAction,
        NotFrozen,
        NotAReduction,
        NotJailed,
        JailNotOver,
        PermanentlyRemoved,
        StakeBelowMinimum,
        NotBonded,
        NotWithdrawable,
        CaseOpen,
        IdInUse,
        KeyInUse,
        OperatorCap,
        Overlap,
        OutOfOrder,
        NotPending,
        NotOwed,
        ChainGoverned,
        Saturated,
    ]
};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(submit_action), &[POST, ACTION])
        .add(routes!(list_actions), &[READ])
        .add(routes!(get_action), &[LOOKUP])
}

/// Sign an action
///
/// Approvals may arrive one by one. The action runs once, when they reach the threshold. One that could not run now
/// is refused at once, whatever its approvals.
#[utoipa::path(
    post, path = "/actions", tag = "actions", request_body = ref("#/components/schemas/SignedAction"),
    responses(
        (status = 200, description = "It has run, now or before.", body = ActionView),
        (status = 202, description = "The approvals are on disk, and it waits for more.", body = ActionView),
    ),
)]
async fn submit_action(
    State(app): State<App>,
    posted: Posted<ORDINARY>,
) -> Result<(StatusCode, Json<ActionView>), Problem> {
    let request = posted.parse_document(SignedAction::parse).await?;
    let client = posted.client;
    drop(posted);
    let outcome = app.engine.act(request).await;
    app.metrics.count_action(&outcome);
    let record = outcome?;
    // A pending action's deadline and effect take a read. If that fails, the approval is on disk all the same.
    let pending = if record.executed.is_none() {
        app.reads.run(client, read_action(app.clone(), record.id)).await.flatten().ok().map(|read| read.1)
    } else {
        None
    };
    let view = pending.unwrap_or_else(|| {
        let Committed { head, network } = app.engine.committed();
        ActionView::new(record, &network.governance, head.now)
    });
    let status = if view.state == ActionState::Executed { StatusCode::OK } else { StatusCode::ACCEPTED };
    Ok((status, Json(view)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    state: Option<ActionState>,
}

/// List actions, newest first
#[utoipa::path(
    get, path = "/actions", tag = "actions", params(Filter, Paging),
    responses((status = 200, description = "A page of actions.", body = Page<ActionView>)),
)]
async fn list_actions(State(app): State<App>, list: Listing<Filter>) -> Result<AsOf<Listed<ActionView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = views::actions(&mut snapshot, list.filter.state, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}

/// Read an action
#[utoipa::path(
    get, path = "/actions/{id}", tag = "actions", params(("id" = Digest, Path)),
    responses((status = 200, description = "Its body, state and approvals.", body = ActionView)),
)]
async fn get_action(State(app): State<App>, InPath(id): InPath<Digest>) -> Result<AsOf<ActionView>, Problem> {
    read_action(app, id).await
}

async fn read_action(app: App, id: Digest) -> Result<AsOf<ActionView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::action(&mut snapshot, id).await?))
}
