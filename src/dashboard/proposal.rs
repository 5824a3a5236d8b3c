//! A signed action, put into words.

use askama::Template;

use super::text::{Countdown, Readable as _, clipped, counted, positions};
use crate::rules::Failure;
use crate::rules::actions::{Action, ActionBody, ActionState};
use crate::rules::case::{Case, State};
use crate::store::Snapshot;
use crate::types::{Digest, Timestamp};
use crate::views::ActionView;

/// How many of the newest pending actions are matched against cases.
const MAX_PENDING: usize = 100;

/// How many of the cases that an action lists are looked up.
pub(super) const MAX_CASES: usize = 100;

pub(super) struct Proposal {
    pub view: ActionView,
    pub action: Action,
    /// Why a pending action can no longer run, once [`Self::check`] has found out.
    pub obstacle: Option<String>,
}

impl Proposal {
    pub fn new(view: ActionView) -> Result<Self, Failure> {
        let body = ActionBody::parse(view.body.get()).map_err(|refusal| Failure::new(refusal.detail))?;
        Ok(Self { view, action: body.action, obstacle: None })
    }

    /// Newest first.
    pub async fn pending(snapshot: &mut Snapshot) -> Result<Vec<Self>, Failure> {
        let records = snapshot.actions(Some(ActionState::Pending), None, MAX_PENDING).await?;
        let view = |record| ActionView::new(record, &snapshot.network.governance, snapshot.head.now);
        records.into_iter().map(view).map(Self::new).collect()
    }

    pub fn is_pending(&self) -> bool {
        self.view.state == ActionState::Pending
    }

    pub fn evidence(&self) -> &[Digest] {
        match &self.action {
            Action::Void(void) => &void.evidence,
            Action::Reduce(reduce) => &reduce.evidence,
            _ => &[],
        }
    }

    /// The first of the cases that it lists.
    pub async fn cases(&self, snapshot: &mut Snapshot) -> Result<Vec<Case>, Failure> {
        snapshot.cases_among(&self.evidence()[..self.evidence().len().min(MAX_CASES)]).await
    }

    /// A void or a reduction changes all its cases or none, so one that has moved on blocks it for good.
    pub async fn check(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        if self.is_pending() {
            self.obstacle = self.cases(snapshot).await?.iter().find_map(|case| match (&self.action, case.slash()?) {
                (_, slash) if slash.state != State::Frozen => {
                    Some(format!("case {} is {}", case.hash.readable(), slash.state.readable().to_lowercase()))
                }
                (Action::Reduce(reduce), slash) if reduce.keep_bps >= slash.keep_bps => {
                    Some(format!("case {} is already reduced to {}", case.hash.readable(), slash.keep_bps))
                }
                _ => None,
            });
        }
        Ok(())
    }

    /// Whether running it would void or reduce this frozen case.
    pub fn concerns(&self, case: &Case) -> bool {
        match &self.action {
            Action::Pardon(pardon) => {
                (pardon.from_position..=pardon.to_position).contains(&case.position)
                    && pardon.validators.as_ref().is_none_or(|listed| listed.contains(&case.validator_id))
            }
            _ => self.evidence().iter().any(|hash| *hash == case.hash || case.aliases.contains(hash)),
        }
    }

    /// "1 of 2", with the new members' count for a change of governance.
    pub fn tally(&self) -> String {
        let present = format!("{} of {}", self.view.approvals, self.view.threshold);
        match self.view.new_approvals.zip(self.view.new_threshold) {
            Some((approvals, threshold)) => format!("{present}, and {approvals} of {threshold} new members"),
            None => present,
        }
    }

    pub fn summary(&self) -> String {
        let cases = match self.evidence() {
            [only] => format!("case {}", only.readable()),
            many => counted(many.len() as u64, "case"),
        };
        match &self.action {
            Action::Void(_) => format!("Void {cases}"),
            Action::TrustHeader(_)
            | Action::Revoke(_)
            | Action::SetStakes(_)
            | Action::Payout(_)
            | Action::Reply(_) => self.action.kind().to_string(),
            Action::Reduce(it) => format!("Reduce {cases} to {}", it.keep_bps),
            Action::Pardon(it) => {
                let whom = match it.validators.as_deref() {
                    None => "every validator".into(),
                    Some([only]) => only.to_string(),
                    Some(many) => counted(many.len() as u64, "validator"),
                };
                format!("Pardon {whom} at {}", positions(it.from_position, it.to_position))
            }
            Action::Pause(it) => format!("Pause deadlines until {}", it.until.readable()),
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
            Action::DropMarks(it) => format!("Drop the marks from position {}", it.from_position),
            Action::RotateKey(it) => {
                format!("Rotate the key of {} from position {}", it.validator_id, it.from_position)
            }
            Action::SetControlKey(it) => format!("Replace the control key of {}", it.validator_id),
            Action::Register(it) => format!("Register {} with {}", it.validator.id, it.validator.stake.readable()),
            Action::Deposit(it) => format!("Deposit {} for {}", it.amount.readable(), it.validator_id),
            Action::Mark(it) => format!("Mark position {} at {}", it.position, it.time.readable()),
            Action::Report(it) => {
                let range = positions(it.from_position, it.to_position);
                format!("Report {} at {range}: {}", it.validator_id, it.offence.readable())
            }
            Action::Unbond(own) => format!("Unbond {}", own.validator_id),
            Action::Withdraw(own) => format!("Withdraw the stake of {}", own.validator_id),
            Action::Unjail(own) => format!("Unjail {}", own.validator_id),
        }
    }
}

/// A table of actions.
#[derive(Template)]
#[template(path = "parts/agenda.html")]
pub(super) struct Agenda {
    pub proposals: Vec<Proposal>,
    now: Timestamp,
}

impl Agenda {
    pub async fn load(snapshot: &mut Snapshot, mut proposals: Vec<Proposal>, now: Timestamp) -> Result<Self, Failure> {
        for proposal in &mut proposals {
            proposal.check(snapshot).await?;
        }
        Ok(Self { proposals, now })
    }

    fn expiry(&self, proposal: &Proposal) -> Countdown {
        Countdown::new(self.now, proposal.view.expires_at)
    }

    fn short_reason(&self, proposal: &Proposal) -> Option<String> {
        proposal.action.reason().map(|reason| clipped(reason, 140))
    }
}
