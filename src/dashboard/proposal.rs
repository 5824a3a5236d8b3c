//! A signed action, put into words.

use std::collections::HashSet;
use std::sync::Arc;

use super::context::PageContext;
use super::text::{Countdown, Readable as _, named};
use crate::crypto::PublicKey;
use crate::display::{Labels, counted, positions};
use crate::rules::records::action::{Action, ActionBody, ActionState};
use crate::rules::{Error, Failure};
use crate::types::{Digest, Timestamp, ValidatorId};
use crate::views::{self, ActionView, Paging};

/// How many of the newest pending actions are matched against cases.
const MAX_PENDING: usize = 100;

/// How many of those who have yet to approve are named. The action's own page has all.
const MAX_NAMES: usize = 5;

pub(super) struct Proposal {
    pub view: ActionView,
    pub action: Action,
    changed: HashSet<Digest>,
    labels: Arc<Labels>,
    now: Timestamp,
}

/// How far a pending action has got, in a few words.
pub(super) struct ApprovalCount {
    pub id: Digest,
    pub text: String,
}

impl Proposal {
    pub fn new(context: &PageContext, view: ActionView) -> Result<Self, Failure> {
        let body = ActionBody::parse(view.body.get()).map_err(|refusal| Failure::new(refusal.detail))?;
        let changed = view.cases.iter().flatten().copied().collect();
        Ok(Self { view, action: body.action, changed, labels: context.labels.clone(), now: context.status.now })
    }

    pub fn all(context: &PageContext, views: Vec<ActionView>) -> Result<Vec<Self>, Failure> {
        views.into_iter().map(|view| Self::new(context, view)).collect()
    }

    /// The actions that members can still approve, soonest deadline first. Of actions that pool their approvals, only
    /// the oldest is listed.
    pub async fn approvable(context: &mut PageContext) -> Result<Vec<Self>, Error> {
        let paging = Paging { limit: Some(MAX_PENDING), ..Paging::default() };
        let mut views = views::actions(&mut context.snapshot, Some(ActionState::Pending), &paging).await?.items;
        views.reverse();
        let mut pooled = HashSet::new();
        views.retain(|view| {
            let is_open = view.obstacle.is_none() && !pooled.contains(&view.id);
            pooled.extend(view.pools_with.iter().flatten().copied());
            is_open
        });
        views.sort_by_key(|view| view.deadline);
        Ok(Self::all(context, views)?)
    }

    pub fn is_pending(&self) -> bool {
        self.view.state == ActionState::Pending
    }

    /// Whether running it now would change this case.
    pub fn changes(&self, case: &Digest) -> bool {
        self.changed.contains(case)
    }

    /// The time until the action expires or one of its cases becomes final. None if it cannot run.
    pub fn countdown(&self) -> Option<Countdown> {
        self.view.deadline.filter(|_| self.view.obstacle.is_none()).map(|deadline| Countdown::new(self.now, deadline))
    }

    /// Whether a case becomes final before the action expires.
    pub fn is_due_before_expiry(&self) -> bool {
        self.view.deadline.is_some_and(|deadline| deadline < self.view.expires_at)
    }

    /// "1 of 2", with the new members' count for a change of governance.
    pub fn approvals(&self) -> String {
        let present = format!("{} of {}", self.view.approvals, self.view.threshold);
        match self.view.new_approvals.zip(self.view.new_threshold) {
            Some((approvals, threshold)) => format!("{present}, and {approvals} of {threshold} new members"),
            None => present,
        }
    }

    pub fn approval_count(&self) -> ApprovalCount {
        ApprovalCount { id: self.view.id, text: format!("{}: {}", self.view.kind.readable(), self.approvals()) }
    }

    /// Who has yet to approve, by name or by the start of the key.
    pub fn awaiting(&self) -> Vec<String> {
        let name = |key: &PublicKey| self.labels.member(key).map_or_else(|| key.readable(), |name| name.readable());
        let keys = self.view.awaiting.as_deref().unwrap_or_default();
        let rest = (keys.len() > MAX_NAMES).then(|| format!("and {} more", keys.len() - MAX_NAMES));
        keys.iter().take(MAX_NAMES).map(name).chain(rest).collect()
    }

    /// What it would do to frozen cases if it ran now.
    pub fn effect(&self) -> Option<String> {
        let refunds = self.view.refunds.as_ref().filter(|_| self.view.obstacle.is_none())?;
        let cases = counted(self.changed.len() as u64, "frozen case");
        let amount = self.labels.amount(refunds.iter().map(|refund| refund.amount).sum());
        let returns = format!("return {amount} to {}", counted(refunds.len() as u64, "validator"));
        let for_good = "Later evidence in its range will only be recorded, and a pardon cannot be undone.";
        Some(match &self.action {
            Action::Void(_) => format!("It would void {cases}, and {returns}."),
            Action::Reduce(_) => format!("It would reduce {cases}, and {returns}."),
            Action::Pardon(_) if self.changed.is_empty() => format!("It covers no frozen case. {for_good}"),
            Action::Pardon(_) => format!("It would excuse {cases}, and {returns}. {for_good}"),
            Action::Pause(_) => format!("It would move the deadline of {cases}."),
            _ => return None,
        })
    }

    pub fn summary(&self) -> String {
        let who = |id: &ValidatorId| named(id, self.labels.validator(id));
        let cases = match self.action.cases() {
            [only] => format!("case {}", only.readable()),
            many => counted(many.len() as u64, "case"),
        };
        match &self.action {
            Action::Void(_) => format!("Void {cases}"),
            Action::Reduce(it) => format!("Reduce {cases} to {}", it.keep_bps),
            Action::Pardon(it) => {
                let whom = match it.validators.as_deref() {
                    None => "every validator".into(),
                    Some([only]) => who(only),
                    Some(many) => counted(many.len() as u64, "validator"),
                };
                format!("Pardon {whom} at {}", positions(it.from_position, it.to_position))
            }
            Action::Pause(it) => format!("Pause deadlines until {}", it.until.readable()),
            Action::Revoke(it) => format!("Revoke an approval of action {}", it.action.readable()),
            Action::SetPolicy(it) => {
                format!("Change the policy: {}", Vec::from_iter(it.policy.keys().map(String::as_str)).join(", "))
            }
            Action::SetGovernance(it) => format!("Hand governance to any {} of {}", it.threshold, it.members.len()),
            Action::SetObservers(it) => {
                format!("Replace the observers with {}", counted(it.observers.len() as u64, "key"))
            }
            Action::SetChainId(it) => {
                format!("From position {}, follow the chain {}", it.from_position, it.new_chain_id.readable())
            }
            Action::TrustHeader(it) => format!("Trust the header {} at height {}", it.hash.readable(), it.height),
            Action::DropMarks(it) => format!("Drop the marks from position {}", it.from_position),
            Action::RotateKey(it) => {
                format!("Rotate the key of {} from position {}", who(&it.validator_id), it.from_position)
            }
            Action::SetControlKey(it) => format!("Replace the control key of {}", who(&it.validator_id)),
            Action::Register(it) => {
                format!("Register {} with {}", who(&it.validator.id), self.labels.amount(it.validator.stake))
            }
            Action::Deposit(it) => format!("Deposit {} for {}", self.labels.amount(it.amount), who(&it.validator_id)),
            Action::SetStakes(it) => {
                format!(
                    "Set the stakes of {} at position {}",
                    counted(it.validators.len() as u64, "validator"),
                    it.position
                )
            }
            Action::Mark(it) => format!("Mark position {} at {}", it.position, it.time.readable()),
            Action::Report(it) => {
                let range = positions(it.from_position, it.to_position);
                format!("Report {} at {range}: {}", who(&it.validator_id), it.offence.readable())
            }
            Action::Payout(it) => {
                format!("Record a payment of {} to {}", self.labels.amount(it.amount), it.reporter.readable())
            }
            Action::Reply(it) => format!("Reply to case {}", it.evidence.readable()),
            Action::Unbond(own) => format!("Unbond {}", who(&own.validator_id)),
            Action::Withdraw(own) => format!("Withdraw the stake of {}", who(&own.validator_id)),
            Action::Unjail(own) => format!("Unjail {}", who(&own.validator_id)),
        }
    }
}
