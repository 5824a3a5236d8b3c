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

use super::body::{BULK, ORDINARY, Posted};
use super::client::Client;
use super::contract::{POST, Routes};
use super::extract::InQuery;
use super::problem::status_of;
use super::{App, Problem, cooldown};
use crate::engine::{Committed, Document, Intake, Judged};
use crate::formats::{Item, evidence_items, single_evidence};
use crate::metrics::Source;
use crate::rules::admission::Admitted;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::types::{Digest, Name};
use crate::views::Verdict;

/// What can refuse one proof.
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
pub(super) struct Credit {
    /// The name to credit, over any name in the body. It needs no account.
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
    post, path = "/evidence", tag = "evidence", params(Credit), request_body = ref("#/components/schemas/Proof"),
    responses(
        (status = 201, description = "A new case, on disk: slashed, or only recorded.", body = Verdict,
            headers(("Location" = String, description = "The case."))),
        (status = 200, description = "A duplicate. `evidence` is the first case of this offence.", body = Verdict,
            headers(("Location" = String, description = "The case."))),
    ),
)]
async fn submit_evidence(
    State(app): State<App>,
    InQuery(credit): InQuery<Credit>,
    posted: Posted<ORDINARY>,
) -> Result<Response, Problem> {
    let admitted = judge_one(&app, posted, credit, false).await?;
    let (status, location) = (status_for(&admitted), format!("/evidence/{}", admitted.case.hash));
    Ok((status, [(LOCATION, location)], Json(Verdict::from(admitted))).into_response())
}

/// Try a proof
///
/// The same answer or refusal as posting it, but nothing is stored or counted.
#[utoipa::path(
    post, path = "/evidence/verify", tag = "evidence", params(Credit), request_body = ref("#/components/schemas/Proof"),
    responses((status = 200, description = "What posting it now would answer.", body = Verdict)),
)]
async fn verify_evidence(
    State(app): State<App>,
    InQuery(credit): InQuery<Credit>,
    posted: Posted<ORDINARY>,
) -> Result<Json<Verdict>, Problem> {
    Ok(Json(judge_one(&app, posted, credit, true).await?.into()))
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
                let (status, verdict) = (status_for(&admitted).as_u16(), Verdict::from(admitted));
                Self::Taken { status, applied: verdict.applied, reason: verdict.reason, hash: verdict.evidence.hash }
            }
            Err(Refusal { code, detail }) => Self::Refused { status: status_of(code).as_u16(), code, detail },
        }
    }
}

/// Post many proofs
///
/// A JSON array, JSON Lines, or a node's answer. One bad proof spoils no other.
#[utoipa::path(
    post, path = "/evidence/batch", tag = "evidence", params(Credit), request_body = ref("#/components/schemas/Proofs"),
    responses((status = 200, description = "Each proof's outcome, on disk.", body = BatchAnswer)),
)]
async fn submit_batch(
    State(app): State<App>,
    InQuery(credit): InQuery<Credit>,
    posted: Posted<BULK>,
) -> Result<Json<BatchAnswer>, Problem> {
    let (items, _memory) = posted.split(&app, evidence_items).await?;
    let results: Vec<BatchResult> = judge(&app, posted.client, posted.document, items, credit, false).await?;
    let is_lost = |result: &BatchResult| matches!(result, BatchResult::Refused { code: Code::Overloaded, .. });
    match results.first() {
        Some(BatchResult::Refused { code, detail, .. }) if results.iter().all(is_lost) => {
            Err(code.because(detail).into())
        }
        _ => Ok(Json(BatchAnswer { results })),
    }
}

fn status_for(admitted: &Admitted) -> StatusCode {
    if admitted.is_duplicate { StatusCode::OK } else { StatusCode::CREATED }
}

async fn judge_one(app: &App, posted: Posted<ORDINARY>, credit: Credit, dry_run: bool) -> Result<Admitted, Problem> {
    let item = posted.parse(single_evidence).await?;
    let mut outcomes: Vec<Result<_, _>> =
        judge(app, posted.client, posted.document, vec![item], credit, dry_run).await?;
    outcomes.remove(0).map_err(|refusal: Refusal| match refusal.code {
        Code::ReporterCooldown => {
            let Committed { head, network } = app.engine.committed();
            let now = app.engine.now(&head);
            Problem::from(refusal).retry_after(network.boundary_after(now).millis_since(now).div_ceil(1000))
        }
        _ => refusal.into(),
    })
}

/// One outcome for each item. False proofs count towards their reporter's cooldown once the request is over, so that
/// none of them spoils another in it.
async fn judge<T: From<Result<Admitted, Refusal>>>(
    app: &App,
    client: Client,
    document: Arc<Document>,
    items: Vec<Item>,
    Credit { reporter }: Credit,
    dry_run: bool,
) -> Result<Vec<T>, Refusal> {
    let Committed { head, network } = app.engine.committed();
    let (epoch, limit, services) =
        (network.epoch_at(app.engine.now(&head)), network.policy.reports_per_epoch, app.clone());
    let reporter_check = move |name: &Name| {
        if limit > 0 && services.cooldown.failures(client, name, epoch) >= limit {
            refuse!(
                ReporterCooldown,
                "reporter: {limit} proofs from this address under this name have failed in this epoch; send it from {}, \
                 or now with no name",
                network.epoch_start(epoch + 1)
            );
        }
        Ok(())
    };
    let (mut outcomes, mut at_fault) = (Vec::with_capacity(items.len()), Vec::new());
    let judged = app.engine.submit(
        document,
        items,
        Intake { reporter, dry_run, reporter_check: Some(Arc::new(reporter_check)) },
    )?;
    let mut judged = std::pin::pin!(judged);
    while let Some(Judged { reporter, outcome }) = judged.next().await {
        if !dry_run {
            app.metrics.count_proof(Source::Posted, &outcome);
            at_fault.extend(reporter.filter(|_| outcome.as_ref().is_err_and(|it| cooldown::counts(it.code))));
        }
        outcomes.push(outcome.into());
    }
    at_fault.iter().for_each(|name| app.cooldown.count_failure(client, name, epoch));
    Ok(outcomes)
}
