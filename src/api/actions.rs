//! Signed actions: sending approvals, and reading what is pending.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::body::{ORDINARY, Posted};
use super::contract::{LOOKUP, POST, READ, Routes};
use super::extract::{AsOf, InPath};
use super::{App, Listed, Listing, Problem};
use crate::engine::Committed;
use crate::rules::Code;
use crate::rules::actions::{ActionState, ActionType, SignedAction};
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
    ]
};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(submit_action), &[POST, ACTION])
        .add(routes!(list_actions), &[READ])
        .add(routes!(get_action), &[LOOKUP])
}

/// The schema of a request: for each type of action, its own fields with those that every body has.
pub(super) fn request_schema() -> Value {
    let body = |kind: &ActionType| {
        let mut schema = json!(kind.fields_schema());
        schema["title"] = kind.as_str().into();
        for (name, is_required, field) in [
            ("chain_id", true, json!({"type": "string", "description": "Always the network file's."})),
            (
                "sandbox",
                false,
                json!({"type": "boolean", "description": "True for a sandbox portal, and only for one."}),
            ),
            ("nonce", true, json!({"type": "string", "description": "Any text. It tells two like actions apart."})),
            ("expires_at", true, json!({"$ref": "#/components/schemas/Timestamp"})),
            ("type", true, json!({"const": kind})),
        ] {
            schema["properties"][name] = field;
            if let Some(required) = schema["required"].as_array_mut().filter(|_| is_required) {
                required.push(name.into());
            }
        }
        schema
    };
    json!({
        "type": "object",
        "required": ["body", "signatures"],
        "properties": {
            "body": {"oneOf": ActionType::ALL.iter().map(body).collect::<Vec<_>>()},
            "signatures": {"type": "array", "minItems": 1, "items": {"$ref": "#/components/schemas/Signature"}},
        },
    })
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
    drop(posted);
    let outcome = app.engine.act(request).await;
    app.metrics.count_action(&outcome);
    let record = outcome?;
    let Committed { head, network } = app.engine.committed();
    let status = if record.executed.is_some() { StatusCode::OK } else { StatusCode::ACCEPTED };
    Ok((status, Json(ActionView::new(record, &network.governance, head.now))))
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
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::action(&mut snapshot, id).await?))
}
