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
use super::command::{CaseSelector, Command};
use super::context::{Extracted, PageContext, PageResult};
use super::error::ErrorPage;
use super::proposal::Proposal;
use super::shell::Section;
use super::text::{Countdown, Readable as _, named};
use crate::api::InPath;
use crate::display::{Labels, positions};
use crate::formats::{Format, Proof};
use crate::rules::records::case::{Case, MAX_REPLIES};
use crate::rules::records::jail::JailTerm;
use crate::rules::records::ledger::Distribution;
use crate::rules::records::validator::Validator;
use crate::rules::{Error, Failure};
use crate::store::Snapshot;
use crate::types::{Amount, Bps, Digest, Name};
use crate::views::{self, CaseView, Step};

#[derive(Template)]
#[template(path = "case.html")]
struct CasePage {
    labels: Arc<Labels>,
    case: Case,
    validator_name: Option<Name>,
    /// The hash in the URL, if that is an alias.
    alias: Option<Digest>,
    /// What the validator did, as the end of a sentence that starts with its name.
    accusation: String,
    consequence: String,
    /// Whether the case jails permanently, either by its offence or because it is the last strike.
    jails_for_good: bool,
    /// On a followed chain: whether a block holds its evidence, and a detail.
    on_chain: Option<(String, Option<String>)>,
    /// None for a report.
    comparison: Option<Comparison>,
    /// Empty if the case is only recorded.
    arithmetic: Vec<Line>,
    /// Where the slashed amount went, or will go.
    split: Option<Distribution>,
    timeline: Vec<Step>,
    governance_options: Option<GovernanceOptions>,
}

/// What governance can do while the case is frozen.
struct GovernanceOptions {
    countdown: Countdown,
    threshold: usize,
    members: usize,
    approvals: Approvals,
    void: Command,
    /// A reduction to half of the present penalty. None if that would be zero.
    reduce: Option<(Bps, Command)>,
    /// None if the validator has used up its replies.
    reply: Option<Command>,
    /// The validator needs a control key to sign a reply.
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

pub(super) async fn show(mut context: PageContext, hash: Extracted<InPath<Digest>>) -> PageResult {
    let InPath(hash) = hash?;
    let case = find(&mut context.snapshot, hash).await?;
    let validator = context.snapshot.validator(&case.validator_id).await?;
    let validator = validator.ok_or_else(|| Failure::new(format!("case {hash} has no validator")))?;
    let governance_options = governance_options(&mut context, &case, &validator).await?;
    let on_chain = views::chain::case_on_chain(&mut context.snapshot, &case).await?;
    let CaseView { proof, timeline, slash, .. } = CaseView::in_full(&mut context.snapshot, case.clone()).await?;
    let (at_deadline, factors) = slash.map(|slash| (slash.projected_amount, slash.factors)).unwrap_or_default();
    let at_deadline = at_deadline.unwrap_or_default();
    let messages = match proof.filter(|_| case.format != Format::Report) {
        Some(proof) => Proof::parse(proof.get(), &[case.format]).map_err(Failure::new)?.messages(),
        None => Vec::new(),
    };
    let page = CasePage {
        labels: context.labels.clone(),
        jails_for_good: jails_for_good(&case, &validator),
        validator_name: context.validator_name(&validator.id, validator.name),
        alias: Some(hash).filter(|hash| *hash != case.hash),
        accusation: verdict::deed(&case, &messages),
        consequence: verdict::consequence(&case, at_deadline, &context.labels),
        on_chain: on_chain.as_ref().map(chain::case_status),
        comparison: Comparison::of(case.offence, &messages),
        arithmetic: factors
            .map(|factors| arithmetic::lines(&case, &factors, at_deadline, &context.labels))
            .unwrap_or_default(),
        split: case.slash().filter(|_| at_deadline > Amount::ZERO).map(|slash| slash.split.of(at_deadline)),
        timeline: timeline.unwrap_or_default(),
        governance_options,
        case,
    };
    let title = format!("{} by {}", page.case.offence.readable(), named(&validator.id, page.validator_name.as_ref()));
    context.page(Section::Cases, &title, &page)
}

fn jails_for_good(case: &Case, validator: &Validator) -> bool {
    let sentence = case.live_slash().and_then(|slash| slash.sentence);
    let is_permanent = validator.jail.term() == Some(JailTerm::Permanent);
    is_permanent && sentence.is_some_and(|sentence| validator.jail.in_force() == Some(sentence.jailing))
}

async fn governance_options(
    context: &mut PageContext,
    case: &Case,
    validator: &Validator,
) -> Result<Option<GovernanceOptions>, Error> {
    let Some(slash) = case.frozen_slash() else { return Ok(None) };
    let pending = Proposal::approvable(context).await?;
    let only = CaseSelector::Listed(vec![case.hash]);
    let half = Some(Bps(slash.keep_bps.0 / 2)).filter(|half| *half > Bps::ZERO);
    Ok(Some(GovernanceOptions {
        countdown: Countdown::new(context.status.now, slash.finalizes_at),
        threshold: context.status.governance.threshold,
        members: context.status.governance.members.len(),
        approvals: Approvals::new(context, pending.into_iter().filter(|proposal| proposal.changes(&case.hash))),
        void: context.commands.void(&only),
        reduce: half.map(|half| (half, context.commands.reduce(&only, half))),
        reply: (case.replies.len() < MAX_REPLIES).then(|| context.commands.reply(case.hash)),
        has_control_key: validator.control_key.is_some(),
    }))
}

/// The proof as a file that can be posted to another portal unchanged.
pub(super) async fn download(mut context: PageContext, hash: Extracted<InPath<Digest>>) -> PageResult {
    let case = find(&mut context.snapshot, hash?.0).await?;
    let CaseView { hash, proof, .. } = CaseView::in_full(&mut context.snapshot, case).await?;
    let proof = proof.ok_or_else(|| Failure::new(format!("the journal has no proof of case {hash}")))?;
    let attachment = format!("attachment; filename=\"{hash}.json\"");
    let headers = [(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, attachment.as_str())];
    Ok((headers, proof.get().to_owned()).into_response())
}
