//! The journal as a signed Merkle tree. These routes are under `/log`.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::events::check_cursor;
use crate::api::app::App;
use crate::api::extract::{InPath, InQuery, ListPage, ListQuery};
use crate::api::openapi::{LOOKUP, READ, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::journal::{self, base64, merkle};
use crate::rules::Code;
use crate::rules::refusal::refuse;
use crate::types::Digest;
use crate::views::{self, Page, Paging};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(get_checkpoint), &[&[Code::Overloaded]])
        .add(routes!(get_log_key), &[])
        .add(routes!(list_log_entries), &[READ, &[Code::CursorAhead]])
        .add(routes!(get_consistency), &[READ])
        .add(routes!(get_receipt), &[LOOKUP])
}

/// Read the signed checkpoint
///
/// A C2SP checkpoint in a signed note: the journal's origin, its size and its RFC 6962 root. It covers every write
/// that has been answered.
#[utoipa::path(
    get, path = "/log/checkpoint", tag = "log",
    responses((status = 200, description = "The signed note.", body = String, content_type = "text/plain")),
)]
async fn get_checkpoint(State(app): State<App>) -> Result<String, Problem> {
    Ok(app.journal_key.checkpoint(&app.engine.snapshot().await?))
}

/// Read the key that verifies checkpoints
#[utoipa::path(
    get, path = "/log/key", tag = "log",
    responses((status = 200, description = "A note's verifier key: `NAME+ID+KEY`.", body = String, content_type = "text/plain")),
)]
async fn get_log_key(State(app): State<App>) -> String {
    format!("{}\n", app.journal_key.verifier())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EntriesQuery {
    /// Start with the entry that has this `index`.
    from: Option<u64>,
}

/// A leaf of the Merkle tree.
#[derive(Serialize, ToSchema)]
struct LogEntry {
    /// From 0, so one less than the event's `seq`.
    index: u64,
    /// The bytes that are hashed, in base64: the event as UTF-8 JSON.
    leaf: String,
}

/// List the leaves, oldest first
///
/// A page of large leaves may hold fewer than `limit`. The list ends only when `next` is null.
#[utoipa::path(
    get, path = "/log/entries", tag = "log", params(EntriesQuery, Paging),
    responses((status = 200, description = "A page of leaves.", body = Page<LogEntry>)),
)]
async fn list_log_entries(
    State(app): State<App>,
    list: ListQuery<EntriesQuery>,
) -> Result<AsOf<ListPage<LogEntry>>, Problem> {
    let after = list.paging.after()?.max(list.filter.from).unwrap_or(0);
    let mut snapshot = app.engine.snapshot().await?;
    check_cursor(after, snapshot.head.seq)?;
    let entries = snapshot.entries(after, None, list.paging.limit()?).await?;
    let next = entries.last().filter(|last| last.seq < snapshot.head.seq).map(|last| Paging::cursor_at(last.seq));
    let items = entries.into_iter().map(|entry| LogEntry { index: entry.seq - 1, leaf: base64(entry.leaf) });
    Ok(list.answer(snapshot.head, Page { items: items.collect(), next }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ConsistencyQuery {
    /// The size of the earlier tree.
    from: u64,
    /// The size of the later tree; by default the present one.
    to: Option<u64>,
}

/// An RFC 6962 consistency proof.
#[derive(Serialize, ToSchema)]
struct Consistency {
    from: u64,
    to: u64,
    /// Hashes in base64. None are needed when `from` is 0 or equals `to`.
    proof: Vec<String>,
}

/// Prove that the journal has only grown
#[utoipa::path(
    get, path = "/log/consistency", tag = "log", params(ConsistencyQuery),
    responses((status = 200, description = "Proof that the later tree starts with the earlier.", body = Consistency)),
)]
async fn get_consistency(
    State(app): State<App>,
    InQuery(sizes): InQuery<ConsistencyQuery>,
) -> Result<Json<Consistency>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let size = snapshot.head.seq;
    let from = sizes.from;
    let to = sizes.to.unwrap_or(size);
    if from > to || to > size {
        refuse!(
            Malformed,
            "from is {from} and to is {to}; give two sizes in order, up to the journal's, which is {size}"
        );
    }
    let proof = snapshot.nodes(&merkle::consistency(from, to)).await?;
    Ok(Json(Consistency { from, to, proof: proof.iter().map(|hash| base64(hash.0)).collect() }))
}

/// Read a case's receipt
///
/// A C2SP `tlog-proof` that the journal holds the case's first entry. The entry is in the proof's `extra` line.
/// `slashgate verify` checks it offline.
#[utoipa::path(
    get, path = "/evidence/{hash}/receipt", tag = "log",
    params(("hash" = Digest, Path, description = "The case's hash, or one of its aliases.")),
    responses((status = 200, description = "The receipt.", body = String, content_type = "text/plain")),
)]
async fn get_receipt(State(app): State<App>, InPath(hash): InPath<Digest>) -> Result<String, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    let case = views::find_case(&mut snapshot, hash).await?;
    Ok(journal::receipt(&mut snapshot, &app.journal_key, case.id).await?)
}
