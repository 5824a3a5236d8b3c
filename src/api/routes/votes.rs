//! Posting votes, for the portal to find conflicts in.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::evidence::ReporterQuery;
use crate::api::app::App;
use crate::api::extract::{InQuery, PostBody};
use crate::api::limits::buffer::MAX_BULK_BODY_BYTES;
use crate::api::openapi::{POST, Routes};
use crate::api::problem::Problem;
use crate::engine::VoteSummary;
use crate::formats::vote_items;
use crate::rules::{Code, Refusal};
use crate::types::Digest;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(submit_votes), &[POST])
}

#[derive(Serialize, ToSchema)]
struct VotesAnswer {
    /// Messages that are the first in their slot.
    accepted: usize,
    /// Messages whose slot has that value already.
    duplicates: usize,
    /// Messages whose slot has another value.
    conflicts: usize,
    rejected: Vec<RejectedVote>,
    /// The hashes of the cases that this request opened.
    evidence: Vec<Digest>,
}

#[derive(Serialize, ToSchema)]
struct RejectedVote {
    /// Its index in the request, from 0.
    index: usize,
    /// `bad_signature`, `unknown_validator`, `wrong_chain`, `too_early`, `saturated`, `withdrawn` or `malformed`.
    code: Code,
    detail: String,
}

/// Post votes
///
/// Signed messages of the network's formats: one, an array, JSON Lines, or any document that holds votes or commits.
/// The portal keeps the first message of each signer and slot until it is too old to enforce. A second message with a
/// different value opens a case.
#[utoipa::path(
    post, path = "/votes", tag = "evidence", params(ReporterQuery), request_body = ref("#/components/schemas/Votes"),
    responses((status = 200, description = "The outcome. Accepted messages and new cases are stored.", body = VotesAnswer)),
)]
async fn submit_votes(
    State(app): State<App>,
    InQuery(credit): InQuery<ReporterQuery>,
    posted: PostBody<MAX_BULK_BODY_BYTES>,
) -> Result<Json<VotesAnswer>, Problem> {
    let (items, _memory) = posted.split(&app, vote_items).await?;
    let summary = app.engine.process_votes(posted.document, items, credit.reporter).await?;
    app.metrics.count_votes(&summary);
    let VoteSummary { accepted, duplicates, conflicts, rejected, evidence } = summary;
    let rejected = rejected.into_iter().map(|(index, Refusal { code, detail })| RejectedVote { index, code, detail });
    Ok(Json(VotesAnswer { accepted, duplicates, conflicts, rejected: rejected.collect(), evidence }))
}
