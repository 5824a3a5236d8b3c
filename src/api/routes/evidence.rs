//! Posting proofs.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::LOCATION;
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::{Deserialize, Deserializer, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InQuery, PostBody};
use crate::api::limits::buffer::{MAX_BODY_BYTES, MAX_BULK_BODY_BYTES};
use crate::api::limits::client::ClientAddress;
use crate::api::limits::cooldown;
use crate::api::openapi::{POST, Routes};
use crate::api::problem::{Problem, status_of};
use crate::engine::{Committed, Document, ProofOutcome, SubmitOptions};
use crate::formats::{Item, evidence_items, single_evidence};
use crate::metrics::Source;
use crate::rules::refusal::refuse;
use crate::rules::transitions::admission::Admitted;
use crate::rules::{Code, Refusal};
use crate::types::{Digest, Name};
use crate::views::Verdict;

/// The refusal codes of one proof.
const PROOF: &[Code] = {
    use Code::*;
    &[
        NoEvidence,
        SeveralItems,
        UnsupportedFormat,
        WrongChain,
        UnknownValidator,
        SigAInvalid,
        SigBInvalid,
        SameTuple,
        DifferentRoundOrLevel,
        SenderMismatch,
        RoundMismatch,
        EvidenceHashMismatch,
        NoQuorum,
        NoOffence,
        TooEarly,
        Saturated,
        ReporterCooldown,
    ]
};

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(submit_evidence), &[POST, PROOF])
        .add(routes!(verify_evidence), &[POST, PROOF])
        .add(routes!(submit_batch), &[POST])
}

// A misspelt parameter would cost the reporter its reward for good, so it is refused.
#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ReporterQuery {
    /// The reporter to credit. It overrides any name in the body, and needs no account.
    #[serde(default, deserialize_with = "reporter_name")]
    pub reporter: Option<Name>,
}

fn reporter_name<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Name>, D::Error> {
    Name::of_reporter(&String::deserialize(input)?).map(Some).map_err(serde::de::Error::custom)
}

/// Post one proof
///
/// A Colibri proof, native evidence, or CometBFT duplicate-vote evidence: bare, or in any wrapper of a node, an SDK
/// or a transaction. One offence is one case, however its proof is reordered or edited.
#[utoipa::path(
    post, path = "/evidence", tag = "evidence", params(ReporterQuery), request_body = ref("#/components/schemas/Proof"),
    responses(
        (status = 201, description = "A new case was stored. It is either slashed or only recorded.", body = Verdict,
            headers(("Location" = String, description = "The case."))),
        (status = 200, description = "A duplicate. `evidence` is the first case of this offence.", body = Verdict,
            headers(("Location" = String, description = "The case."))),
    ),
)]
async fn submit_evidence(
    State(app): State<App>,
    InQuery(credit): InQuery<ReporterQuery>,
    posted: PostBody<MAX_BODY_BYTES>,
) -> Result<Response, Problem> {
    let admitted = process_proof(&app, posted, credit, false).await?;
    let status = status_for(&admitted);
    let location = format!("/evidence/{}", admitted.case.hash);
    Ok((status, [(LOCATION, location)], Json(Verdict::from(admitted))).into_response())
}

/// Try a proof
///
/// Gives the same answer or refusal as posting the proof, but nothing is stored or counted.
#[utoipa::path(
    post, path = "/evidence/verify", tag = "evidence", params(ReporterQuery), request_body = ref("#/components/schemas/Proof"),
    responses((status = 200, description = "What posting it now would answer.", body = Verdict)),
)]
async fn verify_evidence(
    State(app): State<App>,
    InQuery(credit): InQuery<ReporterQuery>,
    posted: PostBody<MAX_BODY_BYTES>,
) -> Result<Json<Verdict>, Problem> {
    Ok(Json(process_proof(&app, posted, credit, true).await?.into()))
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct BatchAnswer {
    /// One for each proof, in order.
    pub results: Vec<BatchResult>,
}

/// What posting the proof by itself would have answered.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub(crate) enum BatchResult {
    Taken { status: u16, applied: bool, reason: Option<String>, hash: Digest },
    Refused { status: u16, code: Code, detail: String },
}

impl From<Result<Admitted, Refusal>> for BatchResult {
    fn from(outcome: Result<Admitted, Refusal>) -> Self {
        match outcome {
            Ok(admitted) => {
                let status = status_for(&admitted).as_u16();
                let verdict = Verdict::from(admitted);
                Self::Taken { status, applied: verdict.applied, reason: verdict.reason, hash: verdict.evidence.hash }
            }
            Err(Refusal { code, detail }) => Self::Refused { status: status_of(code).as_u16(), code, detail },
        }
    }
}

/// Post many proofs
///
/// A JSON array, JSON Lines, or a node's answer. A bad proof does not affect the others.
#[utoipa::path(
    post, path = "/evidence/batch", tag = "evidence", params(ReporterQuery), request_body = ref("#/components/schemas/Proofs"),
    responses((status = 200, description = "The outcome of each proof. New cases are stored.", body = BatchAnswer)),
)]
async fn submit_batch(
    State(app): State<App>,
    InQuery(credit): InQuery<ReporterQuery>,
    posted: PostBody<MAX_BULK_BODY_BYTES>,
) -> Result<Json<BatchAnswer>, Problem> {
    let (items, _memory) = posted.split(&app, evidence_items).await?;
    let results: Vec<BatchResult> = process_proofs(&app, posted.client, posted.document, items, credit, false).await?;
    let is_overloaded = |result: &BatchResult| matches!(result, BatchResult::Refused { code: Code::Overloaded, .. });
    match results.first() {
        Some(BatchResult::Refused { code, detail, .. }) if results.iter().all(is_overloaded) => {
            Err(code.because(detail).into())
        }
        _ => Ok(Json(BatchAnswer { results })),
    }
}

fn status_for(admitted: &Admitted) -> StatusCode {
    if admitted.is_duplicate { StatusCode::OK } else { StatusCode::CREATED }
}

async fn process_proof(
    app: &App,
    posted: PostBody<MAX_BODY_BYTES>,
    credit: ReporterQuery,
    dry_run: bool,
) -> Result<Admitted, Problem> {
    let item = posted.parse(single_evidence).await?;
    let mut outcomes: Vec<Result<_, _>> =
        process_proofs(app, posted.client, posted.document, vec![item], credit, dry_run).await?;
    outcomes.remove(0).map_err(|refusal: Refusal| match refusal.code {
        Code::ReporterCooldown => {
            let Committed { head, network } = app.engine.committed();
            let now = app.engine.now(&head);
            Problem::from(refusal).retry_after(network.boundary_after(now).millis_since(now).div_ceil(1000))
        }
        _ => refusal.into(),
    })
}

/// Returns one outcome for each item. False proofs count towards their reporter's cooldown only after the last item,
/// so that they cannot get a good proof in the same request refused.
async fn process_proofs<T: From<Result<Admitted, Refusal>>>(
    app: &App,
    client: ClientAddress,
    document: Arc<Document>,
    items: Vec<Item>,
    ReporterQuery { reporter }: ReporterQuery,
    dry_run: bool,
) -> Result<Vec<T>, Refusal> {
    let Committed { head, network } = app.engine.committed();
    let epoch = network.epoch_at(app.engine.now(&head));
    let limit = network.policy.reports_per_epoch;
    let services = app.clone();
    let reporter_check = move |name: &Name| {
        if limit > 0 && services.cooldown.false_proofs(client, name, epoch) >= limit {
            refuse!(
                ReporterCooldown,
                "reporter: {limit} proofs from this address under this name have failed in this epoch; send it from {}, \
                 or now with no name",
                network.epoch_start(epoch + 1)
            );
        }
        Ok(())
    };
    let mut outcomes = Vec::with_capacity(items.len());
    let mut false_reporters = Vec::new();
    let judged = app.engine.submit(
        document,
        items,
        SubmitOptions { reporter, dry_run, reporter_check: Some(Arc::new(reporter_check)) },
    )?;
    let mut judged = std::pin::pin!(judged);
    while let Some(ProofOutcome { reporter, outcome }) = judged.next().await {
        if !dry_run {
            app.metrics.count_proof(Source::Posted, &outcome);
            false_reporters
                .extend(reporter.filter(|_| outcome.as_ref().is_err_and(|it| cooldown::is_false_proof(it.code))));
        }
        outcomes.push(outcome.into());
    }
    false_reporters.iter().for_each(|name| app.cooldown.count_false_proof(client, name, epoch));
    Ok(outcomes)
}
