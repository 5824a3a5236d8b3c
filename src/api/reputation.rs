//! Reading reputation. Dashboards poll it, so answers are kept ready for as long as the books stand still.

use std::collections::HashMap;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, ETAG, IF_NONE_MATCH};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use utoipa_axum::routes;

use super::client::Client;
use super::contract::{LOOKUP, Routes};
use super::extract::{AsOf, stamp};
use super::{App, Listed, Listing, Problem, ValidatorInPath};
use crate::rules::Failure;
use crate::rules::books::Head;
use crate::types::{Digest, Epoch, Seq, ValidatorId};
use crate::views::{self, HistoryRow, Page, Paging, ReputationView};

const MAX_CACHED_BYTES: usize = 24 << 20;
const SWEEP_EVERY: Duration = Duration::from_millis(250);

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(get_reputation), &[LOOKUP]).add(routes!(list_reputation_history), &[LOOKUP])
}

#[derive(Default)]
pub(super) struct ReputationCache(RwLock<Answers>);

#[derive(Default)]
struct Answers {
    /// A reputation changes only with a journal entry, and `banned` also with the epoch.
    as_of: (Seq, Epoch),
    bytes: usize,
    by_validator: HashMap<ValidatorId, Answer>,
}

#[derive(Clone)]
struct Answer {
    etag: HeaderValue,
    json: Bytes,
}

impl ReputationCache {
    fn get(&self, id: &ValidatorId, as_of: (Seq, Epoch)) -> Option<Answer> {
        let answers = self.0.read().unwrap_or_else(PoisonError::into_inner);
        answers.by_validator.get(id).filter(|_| answers.as_of == as_of).cloned()
    }

    fn put(&self, id: ValidatorId, as_of: (Seq, Epoch), answer: Answer) {
        let mut answers = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if as_of > answers.as_of {
            *answers = Answers { as_of, ..Answers::default() };
        }
        if as_of == answers.as_of && answers.bytes < MAX_CACHED_BYTES && !answers.by_validator.contains_key(&id) {
            answers.bytes += answer.json.len();
            answers.by_validator.insert(id, answer);
        }
    }
}

/// Frees the answers that a write has made useless, though nobody reads. It never ends.
pub(super) async fn sweep(app: App) {
    loop {
        tokio::time::sleep(SWEEP_EVERY).await;
        let (seq, mut answers) =
            (app.engine.committed().head.seq, app.reputations.0.write().unwrap_or_else(PoisonError::into_inner));
        if answers.as_of.0 < seq {
            *answers = Answers::default();
        }
    }
}

async fn answer(app: &App, client: Client, id: ValidatorId) -> Result<(Head, Answer), Problem> {
    let head = app.engine.head().await?;
    if let Some(answer) = app.reputations.get(&id, (head.seq, app.engine.epoch_at(head.now))) {
        return Ok((head, answer));
    }
    app.reads.run(client, read(app.clone(), id)).await?
}

async fn read(app: App, id: ValidatorId) -> Result<(Head, Answer), Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let json = serde_json::to_vec(&views::reputation(&mut snapshot, &id).await?).map_err(Failure::from)?;
    let etag = HeaderValue::try_from(format!("\"{:.32}\"", Digest::of(&json))).map_err(Failure::new)?;
    // A copy, since the buffer has grown to nearly twice its content and an allocator need not shrink it.
    let answer = Answer { etag, json: Bytes::copy_from_slice(&json) };
    app.reputations.put(id, (snapshot.head.seq, snapshot.epoch()), answer.clone());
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
    let (head, Answer { etag, json }) = answer(&app, Client::of(request.extensions()), id).await?;
    let mut response = Response::new(Body::empty());
    if is_known(request.headers(), &etag) {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
    } else {
        *response.body_mut() = json.into();
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    }
    response.headers_mut().insert(ETAG, etag);
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    stamp(response.headers_mut(), &head);
    Ok(response)
}

/// A proxy that compresses makes the tag weak, and a cache may send several.
fn is_known(headers: &HeaderMap, etag: &HeaderValue) -> bool {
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
    list: Listing,
) -> Result<AsOf<Listed<HistoryRow>>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let page = views::history(&mut snapshot, &id, &list.paging).await?;
    Ok(list.answer(snapshot.head, page))
}
