//! One case: all that governance needs to judge it.

mod arithmetic;
mod comparison;
mod verdict;

use std::sync::Arc;

use askama::Template;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::IntoResponse;

use self::arithmetic::Line;
use self::comparison::Comparison;
use super::action_table::Approvals;
use super::chain;
use super::command::{Cases, Command};
use super::error::ErrorPage;
use super::page::{Answer, Asked, Section, Visit};
use super::proposal::Proposal;
use super::text::{Countdown, Readable as _, named, positions};
use crate::api::InPath;
use crate::display::Labels;
use crate::formats::Proof;
use crate::rules::case::{Case, MAX_REPLIES};
use crate::rules::jail::Term;
use crate::rules::ledger::Distribution;
use crate::rules::validator::Validator;
use crate::rules::{Error, Failure};
use crate::store::Snapshot;
use crate::types::{Amount, Bps, Digest, Format, Name};
use crate::views::{self, CaseView, Step};

#[derive(Template)]
#[template(path = "case.html")]
struct CasePage {
    labels: Arc<Labels>,
    case: Case,
    validator_name: Option<Name>,
    /// The alias by which it was asked for.
    alias: Option<Digest>,
    deed: String,
    consequence: String,
    /// Its jailing never ends, by its own terms or as the last strike.
    jails_for_good: bool,
    /// On a followed chain: whether a block holds its evidence, and a detail.
    on_chain: Option<(String, Option<String>)>,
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
    approvals: Approvals,
    void: Command,
    /// Half of the present share, unless that is nothing.
    reduce: Option<(Bps, Command)>,
    /// Unless the validator has used up its replies.
    reply: Option<Command>,
    /// Without one it cannot sign a reply.
    has_control_key: bool,
}

impl CasePage {
    fn positions(&self) -> String {
        positions(self.case.from_position.unwrap_or(self.case.position), self.case.position)
    }

    fn headline(&self, step: &Step) -> String {
        verdict::step(step, &self.labels)
    }
}

async fn find(snapshot: &mut Snapshot, hash: Digest) -> Result<Case, ErrorPage> {
    snapshot.case(hash).await?.ok_or_else(|| ErrorPage::not_found(format!("No case has the hash {hash}.")))
}

pub(super) async fn show(mut visit: Visit, hash: Asked<InPath<Digest>>) -> Answer {
    let InPath(hash) = hash?;
    let case = find(&mut visit.snapshot, hash).await?;
    let validator = visit.snapshot.validator(&case.validator_id).await?;
    let validator = validator.ok_or_else(|| Failure::new(format!("case {hash} has no validator")))?;
    let remedy = remedy(&mut visit, &case, &validator).await?;
    let on_chain = views::chain::case_on_chain(&mut visit.snapshot, &case).await?;
    let CaseView { proof, timeline, slash, .. } = CaseView::in_full(&mut visit.snapshot, case.clone()).await?;
    let (at_deadline, factors) = slash.map(|slash| (slash.projected_amount, slash.factors)).unwrap_or_default();
    let at_deadline = at_deadline.unwrap_or_default();
    let messages = match proof.filter(|_| case.format != Format::Report) {
        Some(proof) => Proof::parse(proof.get(), &[case.format]).map_err(Failure::new)?.messages(),
        None => Vec::new(),
    };
    let page = CasePage {
        labels: visit.labels.clone(),
        jails_for_good: jails_for_good(&case, &validator),
        validator_name: visit.validator_name(&validator.id, validator.name),
        alias: Some(hash).filter(|hash| *hash != case.hash),
        deed: verdict::deed(&case, &messages),
        consequence: verdict::consequence(&case, at_deadline, &visit.labels),
        on_chain: on_chain.as_ref().map(chain::case_status),
        comparison: Comparison::of(case.offence, &messages),
        arithmetic: factors
            .map(|factors| arithmetic::lines(&case, &factors, at_deadline, &visit.labels))
            .unwrap_or_default(),
        split: case.slash().filter(|_| at_deadline > Amount::ZERO).map(|slash| slash.split.of(at_deadline)),
        timeline: timeline.unwrap_or_default(),
        remedy,
        case,
    };
    let title = format!("{} by {}", page.case.offence.readable(), named(&validator.id, page.validator_name.as_ref()));
    visit.page(Section::Cases, &title, &page)
}

fn jails_for_good(case: &Case, validator: &Validator) -> bool {
    let sentence = case.live_slash().and_then(|slash| slash.sentence);
    let is_permanent = validator.jail.term() == Some(Term::Permanent);
    is_permanent && sentence.is_some_and(|sentence| validator.jail.in_force() == Some(sentence.jailing))
}

async fn remedy(visit: &mut Visit, case: &Case, validator: &Validator) -> Result<Option<Remedy>, Error> {
    let Some(slash) = case.frozen_slash() else { return Ok(None) };
    let pending = Proposal::open(visit).await?;
    let only = Cases::Listed(vec![case.hash]);
    let half = Some(Bps(slash.keep_bps.0 / 2)).filter(|half| *half > Bps::ZERO);
    Ok(Some(Remedy {
        countdown: Countdown::new(visit.status.now, slash.finalizes_at),
        threshold: visit.status.governance.threshold,
        members: visit.status.governance.members.len(),
        approvals: Approvals::new(visit, pending.into_iter().filter(|proposal| proposal.changes(&case.hash))),
        void: visit.commands.void(&only),
        reduce: half.map(|half| (half, visit.commands.reduce(&only, half))),
        reply: (case.replies.len() < MAX_REPLIES).then(|| visit.commands.reply(case.hash)),
        has_control_key: validator.control_key.is_some(),
    }))
}

/// The proof as a file that another portal takes as it is.
pub(super) async fn download(mut visit: Visit, hash: Asked<InPath<Digest>>) -> Answer {
    let case = find(&mut visit.snapshot, hash?.0).await?;
    let CaseView { hash, proof, .. } = CaseView::in_full(&mut visit.snapshot, case).await?;
    let proof = proof.ok_or_else(|| Failure::new(format!("the journal has no proof of case {hash}")))?;
    let attachment = format!("attachment; filename=\"{hash}.json\"");
    let headers = [(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, attachment.as_str())];
    Ok((headers, proof.get().to_owned()).into_response())
}
