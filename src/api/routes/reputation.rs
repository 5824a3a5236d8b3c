//! Reading reputation. Dashboards poll it, so responses are cached.

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::cache::reputation::CachedReputation;
use crate::api::extract::{ListPage, ListQuery, ValidatorInPath};
use crate::api::limits::client::ClientAddress;
use crate::api::openapi::{LOOKUP, Routes};
use crate::api::problem::Problem;
use crate::api::response::{AsOf, set_as_of_headers};
use crate::rules::Failure;
use crate::rules::records::head::Head;
use crate::types::{Digest, ValidatorId};
use crate::views::{self, HistoryRow, Page, Paging, ReputationView};

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(get_reputation), &[LOOKUP]).add(routes!(list_reputation_history), &[LOOKUP])
}

async fn cached_or_read(
    app: &App,
    client: ClientAddress,
    id: ValidatorId,
) -> Result<(Head, CachedReputation), Problem> {
    let head = app.engine.head().await?;
    if let Some(cached) = app.reputations.get(&app.engine, &id, head).await {
        return Ok(cached);
    }
    app.reads.run(client, read_and_cache(app.clone(), id)).await?
}

async fn read_and_cache(app: App, id: ValidatorId) -> Result<(Head, CachedReputation), Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let json = serde_json::to_vec(&views::reputation(&mut snapshot, &id).await?).map_err(Failure::from)?;
    let etag = HeaderValue::try_from(format!("\"{:.32}\"", Digest::of(&json))).map_err(Failure::new)?;
    // A copy, since the buffer has grown to nearly twice its content and an allocator need not shrink it.
    let json = Bytes::copy_from_slice(&json);
    let answer = CachedReputation { etag, json, seq: snapshot.head.seq, epoch: snapshot.epoch() };
    app.reputations.put(id, snapshot.head, answer.clone());
    Ok((snapshot.head, answer))
}

/// Read a validator's reputation
#[utoipa::path(
    get, path = "/validators/{id}/reputation", tag = "validators",
    params(("id" = ValidatorId, Path), ("If-None-Match" = Option<String>, Header, description = "An `ETag` from before.")),
    responses(
        (status = 200, description = "Its score, ban and recent history.", body = ReputationView, headers(("ETag" = String))),
        (status = 304, description = "It has not changed."),
    ),
)]
async fn get_reputation(
    State(app): State<App>,
    ValidatorInPath(id): ValidatorInPath,
    request: Request,
) -> Result<Response, Problem> {
    let (head, CachedReputation { etag, json, .. }) =
        cached_or_read(&app, ClientAddress::of(request.extensions()), id).await?;
    let mut response = Response::new(Body::empty());
    if matches_etag(request.headers(), &etag) {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
    } else {
        *response.body_mut() = json.into();
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    }
    response.headers_mut().insert(ETAG, etag);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    set_as_of_headers(response.headers_mut(), &head);
    Ok(response)
}

/// Whether `If-None-Match` has this tag. A proxy that compresses makes the tag weak, and a cache may send several.
fn matches_etag(headers: &HeaderMap, etag: &HeaderValue) -> bool {
    let mut tags =
        headers.get_all(IF_NONE_MATCH).iter().filter_map(|list| list.to_str().ok()).flat_map(|list| list.split(','));
    tags.any(|tag| tag.trim() == "*" || tag.trim().trim_start_matches("W/") == etag)
}

/// List a validator's whole reputation history, newest first
#[utoipa::path(
    get, path = "/validators/{id}/reputation/history", tag = "validators", params(("id" = ValidatorId, Path), Paging),
    responses((status = 200, description = "A page of changes.", body = Page<HistoryRow>)),
)]
async fn list_reputation_history(
    State(app): State<App>,
    ValidatorInPath(id): ValidatorInPath,
    list: ListQuery,
) -> Result<AsOf<ListPage<HistoryRow>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = views::history(&mut snapshot, &id, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}
