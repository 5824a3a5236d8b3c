//! Signed actions: sending approvals, and reading what is pending.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InPath, ListPage, ListQuery, PostBody};
use crate::api::limits::buffer::MAX_BODY_BYTES;
use crate::api::openapi::{LOOKUP, POST, READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::engine::Committed;
use crate::rules::Code;
use crate::rules::records::action::{ActionState, SignedAction};
use crate::types::Digest;
use crate::views::{self, ActionView, Page, Paging};

/// The refusal codes of an action.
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
/// Approvals may arrive one by one. The action runs once, when they reach the threshold. An action that could not
/// run now is refused at once, however many approvals it has.
#[utoipa::path(
    post, path = "/actions", tag = "actions", request_body = ref("#/components/schemas/SignedAction"),
    responses(
        (status = 200, description = "The action has run, in this request or an earlier one.", body = ActionView),
        (status = 202, description = "The approvals are stored, and the action needs more.", body = ActionView),
    ),
)]
async fn submit_action(
    State(app): State<App>,
    posted: PostBody<MAX_BODY_BYTES>,
) -> Result<(StatusCode, Json<ActionView>), Problem> {
    let request = posted.parse_document(SignedAction::parse).await?;
    let client = posted.client;
    drop(posted);
    let outcome = app.engine.act(request).await;
    app.metrics.count_action(&outcome);
    let record = outcome?;
    // Showing a pending action's deadline and effect takes a read. The approval is already stored, so if that read
    // fails or is refused, the response goes out without them.
    let mut detailed = None;
    if record.executed.is_none()
        && let Ok(Ok(AsOf(_, view))) = app.reads.run(client, read_action(app.clone(), record.id)).await
    {
        detailed = Some(view);
    }
    let view = detailed.unwrap_or_else(|| {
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
async fn list_actions(State(app): State<App>, list: ListQuery<Filter>) -> Result<AsOf<ListPage<ActionView>>, Problem> {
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
