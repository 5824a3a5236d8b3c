//! Submitting a peer's proofs as if they had been posted here.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::client::{PeerClient, PeerProof};
use crate::engine::{Document, Engine, SubmitOptions, offload};
use crate::formats::single_evidence;
use crate::metrics::Source;
use crate::rules::transitions::admission::Admitted;
use crate::rules::{Code, Failure, Refusal};
use crate::types::Seq;
use crate::worker::WorkerContext;

/// How many proofs are submitted concurrently, so that they can share a commit.
const CONCURRENT_SUBMISSIONS: usize = 64;

/// How many concurrent requests ask the peer whether it has voided a case.
const CONCURRENT_VOID_CHECKS: usize = 2;

/// The results of one poll.
#[derive(Default)]
pub(super) struct PollSummary {
    pub opened: usize,
    /// The refusals that waiting alone will not resolve.
    pub refusals: Vec<Refusal>,
}

/// The entries whose proofs must be tried again, each list in order.
#[derive(Default)]
pub(super) struct Postponed {
    /// Proofs that may be accepted later: they came too early, or their validator is unknown, or has too
    /// many cases in this epoch.
    pub for_time: Vec<Seq>,
    /// Proofs that may be accepted or enforced after keys, chain ids or marks change.
    pub for_change: Vec<Seq>,
}

type Outcome = Result<Admitted, Refusal>;

/// Submits the proofs that the peer has not voided. After a failure, all of them must be tried again.
pub(super) async fn submit_proofs(
    context: &WorkerContext,
    client: &PeerClient,
    proofs: &[PeerProof],
    summary: &mut PollSummary,
) -> Result<Postponed, Failure> {
    let proofs: Vec<_> = proofs.iter().collect();
    let mut postponed = Postponed::default();
    let mut record_outcome = |proof: &PeerProof, outcome: Outcome| {
        context.metrics.count_proof(Source::Peer, &outcome);
        match outcome {
            Ok(Admitted { case, is_duplicate }) => {
                summary.opened += usize::from(!is_duplicate);
                postponed.for_change.extend(case.may_be_retried().then_some(proof.seq));
            }
            Err(Refusal { code: Code::TooEarly | Code::UnknownValidator | Code::Saturated, .. }) => {
                postponed.for_time.push(proof.seq)
            }
            Err(refusal) => {
                postponed.for_change.extend(depends_on_keys_or_marks(refusal.code).then_some(proof.seq));
                summary.refusals.push(refusal);
            }
        }
    };

    // A dry run finds the proofs that would change something. Only for those is the peer asked about a void.
    let mut new_proofs = Vec::new();
    for (proof, outcome) in proofs.iter().zip(submit_all(&context.engine, &proofs, true).await?) {
        match outcome {
            // A known offence that comes under another hash is submitted too, which stores that hash as an alias.
            Ok(Admitted { case, is_duplicate }) if !is_duplicate || case.hash != proof.hash => new_proofs.push(*proof),
            outcome => record_outcome(proof, outcome),
        }
    }
    let void_checks: Vec<_> = new_proofs.iter().map(|proof| client.has_voided(proof.hash)).collect();
    let voided: Vec<bool> = stream::iter(void_checks).buffered(CONCURRENT_VOID_CHECKS).try_collect().await?;
    let not_voided: Vec<_> =
        new_proofs.into_iter().zip(voided).filter_map(|(proof, is_void)| (!is_void).then_some(proof)).collect();
    for (proof, outcome) in not_voided.iter().zip(submit_all(&context.engine, &not_voided, false).await?) {
        record_outcome(proof, outcome);
    }
    postponed.for_time.sort_unstable();
    postponed.for_change.sort_unstable();
    Ok(postponed)
}

/// `NoQuorum` is among these, because the marks decide the epoch, and so the committee whose quorum counts.
fn depends_on_keys_or_marks(code: Code) -> bool {
    matches!(code, Code::SigAInvalid | Code::SigBInvalid | Code::BadSignature | Code::WrongChain | Code::NoQuorum)
}

/// Fails if this portal is overloaded, since that refusal says nothing about the proof.
async fn submit_all(engine: &Engine, proofs: &[&PeerProof], dry_run: bool) -> Result<Vec<Outcome>, Failure> {
    let submissions: Vec<_> = proofs.iter().map(|proof| submit(engine, proof, dry_run)).collect();
    let outcomes: Vec<_> = stream::iter(submissions).buffered(CONCURRENT_SUBMISSIONS).collect().await;
    match outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).find(|it| it.code == Code::Overloaded) {
        Some(refusal) => Err(Failure::new(format!("this portal cannot judge proofs now: {}", refusal.detail))),
        None => Ok(outcomes),
    }
}

async fn submit(engine: &Engine, proof: &PeerProof, dry_run: bool) -> Outcome {
    let document = Document::decode(proof.json.get().to_owned().into(), None)?;
    let parsed = document.clone();
    let item = offload(document.text().len(), move || single_evidence(parsed.text())).await??;
    let judged = engine.submit(
        document,
        vec![item],
        SubmitOptions { reporter: proof.reporter.clone(), dry_run, reporter_check: None },
    )?;
    let judged = std::pin::pin!(judged).next().await;
    judged.ok_or_else(|| Code::Overloaded.because("the writer gave no answer"))?.outcome
}
