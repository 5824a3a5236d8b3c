//! Judging a peer's proofs as if they had been posted here.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::feed::{Feed, Offer};
use crate::engine::{Document, Engine, Intake, offload};
use crate::formats::single_evidence;
use crate::metrics::Source;
use crate::outbound::worker::Context;
use crate::rules::admission::Admitted;
use crate::rules::{Code, Failure, Refusal};
use crate::types::Seq;

/// So many proofs are with the writer at once, and can share a commit.
const SUBMISSIONS: usize = 64;

/// So many questions are put to the peer at once.
const QUESTIONS: usize = 2;

/// What came of one poll.
#[derive(Default)]
pub(super) struct PollSummary {
    pub opened: usize,
    /// Those that time alone will not mend.
    pub refusals: Vec<Refusal>,
}

/// The entries whose proofs must be tried again, each list in order.
#[derive(Default)]
pub(super) struct Postponed {
    /// These may pass as time goes by.
    pub for_time: Vec<Seq>,
    /// These may pass under other keys, chain ids or marks.
    pub for_change: Vec<Seq>,
}

type Outcome = Result<Admitted, Refusal>;

/// After a failure, all of the offers must be tried again.
pub(super) async fn judge(
    context: &Context,
    feed: &Feed,
    offers: &[Offer],
    summary: &mut PollSummary,
) -> Result<Postponed, Failure> {
    let offers: Vec<_> = offers.iter().collect();
    let mut postponed = Postponed::default();
    let mut conclude = |offer: &Offer, outcome: Outcome| {
        context.metrics.count_proof(Source::Peer, &outcome);
        match outcome {
            Ok(Admitted { case, is_duplicate }) => {
                summary.opened += usize::from(!is_duplicate);
                postponed.for_change.extend(case.may_be_retried().then_some(offer.seq));
            }
            Err(Refusal { code: Code::TooEarly | Code::UnknownValidator | Code::Saturated, .. }) => {
                postponed.for_time.push(offer.seq)
            }
            Err(refusal) => {
                postponed.for_change.extend(rests_on_keys_or_marks(refusal.code).then_some(offer.seq));
                summary.refusals.push(refusal);
            }
        }
    };

    // A rehearsal finds the proofs that would open a case, so the peer is asked about no others.
    let mut news = Vec::new();
    for (offer, outcome) in offers.iter().zip(submit_all(&context.engine, &offers, true).await?) {
        match outcome {
            // Under another hash, a known offence still gains an alias.
            Ok(Admitted { case, is_duplicate }) if !is_duplicate || case.hash != offer.hash => news.push(*offer),
            outcome => conclude(offer, outcome),
        }
    }
    let questions: Vec<_> = news.iter().map(|offer| feed.has_voided(offer.hash)).collect();
    let voided: Vec<bool> = stream::iter(questions).buffered(QUESTIONS).try_collect().await?;
    let standing: Vec<_> =
        news.into_iter().zip(voided).filter_map(|(offer, is_void)| (!is_void).then_some(offer)).collect();
    for (offer, outcome) in standing.iter().zip(submit_all(&context.engine, &standing, false).await?) {
        conclude(offer, outcome);
    }
    postponed.for_time.sort_unstable();
    postponed.for_change.sort_unstable();
    Ok(postponed)
}

/// A quorum is counted in the committee of the epoch that the marks give.
fn rests_on_keys_or_marks(code: Code) -> bool {
    matches!(code, Code::SigAInvalid | Code::SigBInvalid | Code::BadSignature | Code::WrongChain | Code::NoQuorum)
}

/// Fails if this portal could not judge one of them, which says nothing about the proof.
async fn submit_all(engine: &Engine, offers: &[&Offer], dry_run: bool) -> Result<Vec<Outcome>, Failure> {
    let submissions: Vec<_> = offers.iter().map(|offer| submit(engine, offer, dry_run)).collect();
    let outcomes: Vec<_> = stream::iter(submissions).buffered(SUBMISSIONS).collect().await;
    match outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).find(|it| it.code == Code::Overloaded) {
        Some(refusal) => Err(Failure::new(format!("this portal cannot judge proofs now: {}", refusal.detail))),
        None => Ok(outcomes),
    }
}

async fn submit(engine: &Engine, offer: &Offer, dry_run: bool) -> Outcome {
    let document = Document::decode(offer.proof.get().to_owned().into(), None)?;
    let parsed = document.clone();
    let item = offload(document.text().len(), move || single_evidence(parsed.text())).await??;
    let judged = engine.submit(
        document,
        vec![item],
        Intake { reporter: offer.reporter.clone(), dry_run, reporter_check: None },
    )?;
    let judged = std::pin::pin!(judged).next().await;
    judged.ok_or_else(|| Code::Overloaded.because("the writer gave no answer"))?.outcome
}
