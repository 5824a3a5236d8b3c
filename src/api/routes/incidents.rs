//! What governance reads before it decides: incidents, previews of actions, and the operator's labels.

use axum::Json;
use axum::extract::State;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{ListPage, ListQuery, PostBody};
use crate::api::limits::buffer::MAX_BODY_BYTES;
use crate::api::openapi::{POST, READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::display::Labels;
use crate::rules::records::action::ActionBody;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::views::action::{self, PreviewView};
use crate::views::incident::{self, IncidentView};
use crate::views::{Page, Paging};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(list_incidents), &[READ])
        .add(routes!(preview_action), &[POST, &[Code::WrongChain, Code::InvalidAction]])
        .add(routes!(get_labels), &[])
}

/// List incidents: the frozen cases, by epoch and offence
#[utoipa::path(
    get, path = "/incidents", tag = "evidence", params(Paging),
    responses((status = 200, description = "A page of incidents.", body = Page<IncidentView>)),
)]
async fn list_incidents(State(app): State<App>, list: ListQuery) -> Result<AsOf<ListPage<IncidentView>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = incident::incidents(&mut snapshot, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}

/// Preview an action before signing it
///
/// The body is the same as for `POST /actions`, but `signatures` is ignored and may be empty. Nothing is stored.
#[utoipa::path(
    post, path = "/actions/preview", tag = "actions", request_body = ref("#/components/schemas/SignedAction"),
    responses((status = 200, description = "What it would do now, or why it could not run.", body = PreviewView)),
)]
async fn preview_action(
    State(app): State<App>,
    posted: PostBody<MAX_BODY_BYTES>,
) -> Result<AsOf<PreviewView>, Problem> {
    let body = posted.parse_document(unsigned_body).await?;
    drop(posted);
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, action::preview(&mut snapshot, body).await?))
}

fn unsigned_body(text: &str) -> Result<ActionBody, Refusal> {
    match crate::crypto::Json::parse(text)?.get("body") {
        Some(body) => ActionBody::parse(&body.canonical()?),
        None => refuse!(Malformed, r#"expected {{"body": {{…}}}}, with the body that is to be signed"#),
    }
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
