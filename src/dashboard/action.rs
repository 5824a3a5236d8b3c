//! One signed action, with all that a member should read before approving it.

use std::sync::Arc;

use askama::Template;

use super::case_table::CaseTable;
use super::command::Command;
use super::context::{Extracted, PageContext, PageResult};
use super::error::ErrorPage;
use super::proposal::Proposal;
use super::shell::Section;
use super::text::Readable as _;
use crate::api::InPath;
use crate::crypto::{Json, PublicKey};
use crate::display::{Labels, counted};
use crate::rules::Failure;
use crate::rules::records::action::Action;
use crate::types::{Digest, Name, Timestamp};
use crate::views::action::{Refund, with_previews};

/// How many of an action's cases are shown.
const MAX_CASES: usize = 100;

/// A field of the body with more bytes than this is shown collapsed.
const MAX_UNCOLLAPSED_BYTES: usize = 400;

#[derive(Template)]
#[template(path = "action.html")]
struct ActionPage {
    labels: Arc<Labels>,
    proposal: Proposal,
    signers: Vec<Signer>,
    /// Largest first, each with the validator's name. Empty for a pause.
    refunds: Vec<(Refund, Option<Name>)>,
    /// The body as it was signed.
    fields: Vec<(String, String)>,
    cases: CaseTable,
    more_cases: usize,
    approve: Command,
    revoke: Command,
}

struct Signer {
    key: PublicKey,
    status: SignerStatus,
}

enum SignerStatus {
    Signed(Timestamp),
    /// The member signed at this time, and has left governance since.
    Former(Timestamp),
    /// The member signed another action whose approvals count towards this one.
    Pooled,
    Revoked,
    Awaited,
}

pub(super) async fn show(mut context: PageContext, id: Extracted<InPath<Digest>>) -> PageResult {
    let InPath(id) = id?;
    let records = Vec::from_iter(context.snapshot.action(id).await?);
    let view = with_previews(&mut context.snapshot, records).await?.pop();
    let proposal =
        Proposal::new(&context, view.ok_or_else(|| ErrorPage::not_found(format!("No action has the id {id}.")))?)?;
    let hashes = cases_of(&proposal);
    let mut cases = context.snapshot.cases_among(&hashes[..hashes.len().min(MAX_CASES)]).await?;
    cases.sort_by_key(|case| case.slash().map(|slash| slash.finalizes_at));
    let page = ActionPage {
        labels: context.labels.clone(),
        signers: signers(&proposal, &context.status.governance.members),
        refunds: refunds(&mut context, &proposal).await?,
        fields: fields(proposal.view.body.get())?,
        cases: CaseTable::load(&mut context, cases).await?,
        more_cases: hashes.len().saturating_sub(MAX_CASES),
        approve: context.commands.approve(id),
        revoke: context.commands.revoke(id),
        proposal,
    };
    context.page(Section::Actions, &page.proposal.summary(), &page)
}

/// The cases that the action would change, or else those that it names.
fn cases_of(proposal: &Proposal) -> Vec<Digest> {
    match (&proposal.view.cases, &proposal.action) {
        (Some(changed), _) if !changed.is_empty() => changed.clone(),
        (_, Action::Report(_)) => vec![proposal.view.id],
        (_, Action::Reply(reply)) => vec![reply.evidence],
        (_, action) => action.cases().to_vec(),
    }
}

async fn refunds(context: &mut PageContext, proposal: &Proposal) -> Result<Vec<(Refund, Option<Name>)>, Failure> {
    let mut refunds = proposal.view.refunds.clone().unwrap_or_default();
    refunds.sort_by_key(|refund| std::cmp::Reverse(refund.amount));
    let names = context.validator_names(refunds.iter().map(|refund| &refund.validator_id).collect()).await?;
    let with_name = |refund: Refund| {
        let name = names.get(&refund.validator_id).cloned();
        (refund, name)
    };
    Ok(refunds.into_iter().map(with_name).collect())
}

/// The keys that have signed and, for a pending action, all others that may sign.
fn signers(proposal: &Proposal, members: &[PublicKey]) -> Vec<Signer> {
    let successors = if let Action::SetGovernance(next) = &proposal.action { &next.members[..] } else { &[] };
    let entitled: Vec<_> = members.iter().chain(successors).filter(|_| proposal.is_pending()).collect();
    let is_awaited = |key: &PublicKey| proposal.view.awaiting.iter().flatten().any(|awaited| awaited == key);
    let mut signers = Vec::new();
    for approval in &proposal.view.signatures {
        let may_sign = entitled.contains(&&approval.key);
        let status = match approval.revoked {
            true if may_sign && !is_awaited(&approval.key) => SignerStatus::Pooled,
            true => SignerStatus::Revoked,
            false if proposal.is_pending() && !may_sign => SignerStatus::Former(approval.time),
            false => SignerStatus::Signed(approval.time),
        };
        signers.push(Signer { key: approval.key.clone(), status });
    }
    for key in entitled {
        if signers.iter().all(|signer| signer.key != *key) {
            let status = if is_awaited(key) { SignerStatus::Awaited } else { SignerStatus::Pooled };
            signers.push(Signer { key: key.clone(), status });
        }
    }
    signers
}

/// The body's fields as text. The crate's own JSON parser keeps integers of any size exact.
fn fields(body: &str) -> Result<Vec<(String, String)>, Failure> {
    let shown = |value: &Json<'_>| value.as_str().map_or_else(|| value.canonical(), |text| Ok(text.into()));
    let fields = Json::parse(body)
        .and_then(|body| body.members().map(|(name, value)| Ok((name.to_owned(), shown(value)?))).collect());
    fields.map_err(Failure::new)
}
