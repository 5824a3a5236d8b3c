//! One case: all that governance needs to judge it.

mod arithmetic;
mod comparison;
mod verdict;

use askama::Template;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;

use self::arithmetic::Line;
use self::comparison::Comparison;
use super::error::ErrorPage;
use super::page::{Answer, Asked, Section, Visit, render};
use super::proposal::Proposal;
use super::text::{Countdown, Readable as _, positions};
use crate::api::InPath;
use crate::formats::Proof;
use crate::rules::Failure;
use crate::rules::case::{Case, State};
use crate::rules::ledger::Distribution;
use crate::store::Snapshot;
use crate::types::{Amount, Bps, Digest, Format, Name};
use crate::views::{self, CaseView, Step};

/// How many of the pending actions that concern a case are shown.
const MAX_PROPOSALS: usize = 10;

#[derive(Template)]
#[template(path = "case.html")]
struct CasePage {
    case: Case,
    validator_name: Option<Name>,
    /// The alias by which it was asked for.
    alias: Option<Digest>,
    deed: String,
    consequence: String,
    /// None for a report.
    comparison: Option<Comparison>,
    /// Empty if it is only recorded.
    arithmetic: Vec<Line>,
    /// Of what the deadline took, or will take.
    split: Option<Distribution>,
    timeline: Vec<Step>,
    remedy: Option<Remedy>,
}

/// What governance can do while the case is frozen.
struct Remedy {
    countdown: Countdown,
    threshold: usize,
    members: usize,
    /// Each with the command that approves it.
    proposals: Vec<(Proposal, String)>,
    void: String,
    /// Half of the present share, unless that is nothing.
    reduce: Option<(Bps, String)>,
}

impl CasePage {
    fn positions(&self) -> String {
        positions(self.case.from_position.unwrap_or(self.case.position), self.case.position)
    }

    fn headline(&self, step: &Step) -> String {
        verdict::step(step)
    }
}

async fn find(snapshot: &mut Snapshot, hash: Digest) -> Result<Case, ErrorPage> {
    snapshot.case(hash).await?.ok_or_else(|| ErrorPage::not_found(format!("No case has the hash {hash}.")))
}

pub(super) async fn show(mut visit: Visit, hash: Asked<InPath<Digest>>) -> Answer {
    let InPath(hash) = hash?;
    let case = find(&mut visit.snapshot, hash).await?;
    let validator_name = visit.snapshot.validator(&case.validator_id).await?.and_then(|validator| validator.name);
    let remedy = remedy(&mut visit, &case).await?;
    let CaseView { proof, timeline, slash, .. } = views::case(visit.snapshot, hash).await?;
    let (at_deadline, factors) = slash.map(|slash| (slash.projected_amount, slash.factors)).unwrap_or_default();
    let at_deadline = at_deadline.unwrap_or_default();
    let messages = match proof.filter(|_| case.format != Format::Report) {
        Some(proof) => Proof::parse(proof.get(), &[case.format]).map_err(Failure::new)?.messages(),
        None => Vec::new(),
    };
    let page = CasePage {
        validator_name,
        alias: Some(hash).filter(|hash| *hash != case.hash),
        deed: verdict::deed(&case, &messages),
        consequence: verdict::consequence(&case, at_deadline),
        comparison: Comparison::of(case.offence, &messages),
        arithmetic: factors.map(|factors| arithmetic::lines(&case, &factors, at_deadline)).unwrap_or_default(),
        split: case.slash().filter(|_| at_deadline > Amount::ZERO).map(|slash| slash.split.of(at_deadline)),
        timeline: timeline.unwrap_or_default(),
        remedy,
        case,
    };
    let title = format!("{} by {}", page.case.offence.readable(), page.case.validator_id);
    Ok(render(Some(&visit.status), Section::Cases, &title, &page))
}

async fn remedy(visit: &mut Visit, case: &Case) -> Result<Option<Remedy>, Failure> {
    let Some(slash) = case.slash().filter(|slash| slash.state == State::Frozen) else { return Ok(None) };
    let mut proposals = Vec::new();
    for mut proposal in Proposal::pending(&mut visit.snapshot).await? {
        if proposals.len() < MAX_PROPOSALS && proposal.concerns(case) {
            proposal.check(&mut visit.snapshot).await?;
            let approve = visit.commands.approve(proposal.view.id);
            proposals.extend(proposal.obstacle.is_none().then_some((proposal, approve)));
        }
    }
    let half = Some(Bps(slash.keep_bps.0 / 2)).filter(|half| *half > Bps::ZERO);
    Ok(Some(Remedy {
        countdown: Countdown::new(visit.status.now, slash.finalizes_at),
        threshold: visit.status.governance.threshold,
        members: visit.status.governance.members.len(),
        proposals,
        void: visit.commands.void(case.hash),
        reduce: half.map(|half| (half, visit.commands.reduce(case.hash, half))),
    }))
}

/// The proof as a file that another portal takes as it is.
pub(super) async fn download(mut visit: Visit, hash: Asked<InPath<Digest>>) -> Answer {
    let hash = find(&mut visit.snapshot, hash?.0).await?.hash;
    let proof = views::case(visit.snapshot, hash).await?.proof;
    let proof = proof.ok_or_else(|| Failure::new(format!("the journal has no proof of case {hash}")))?;
    let attachment = format!("attachment; filename=\"{hash}.json\"");
    let headers = [(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, attachment.as_str())];
    Ok((headers, proof.get().to_owned()).into_response())
}
