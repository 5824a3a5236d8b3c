//! Who may sign an action, and when their approvals are enough.

use std::collections::HashSet;

use crate::crypto::PublicKey;
use crate::rules::records::action::{Action, ActionRecord, Execution, SignedAction};
use crate::rules::records::network::Governance;
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error, Refusal};
use crate::types::{Digest, Timestamp};

/// Proof that an action has enough approvals. Only [`RequiredApprovals::quorum`] makes one, and no effect runs without
/// it.
pub(crate) struct Quorum {
    action: Digest,
    approvers: Vec<PublicKey>,
    approvals: usize,
    threshold: usize,
}

impl Quorum {
    pub fn action(&self) -> Digest {
        self.action
    }

    /// What an action's record keeps of this quorum, if the action runs at `time`.
    pub fn execution(&self, time: Timestamp) -> Execution {
        Execution { time, approvals: self.approvals, threshold: self.threshold }
    }

    pub fn approvers(&self) -> &[PublicKey] {
        &self.approvers
    }
}

/// Whose approvals an action needs.
pub(super) struct RequiredApprovals {
    role: &'static str,
    present: Governance,
    /// For `set_governance`, the new members, so that a mistyped key cannot lock everyone out.
    successors: Option<Governance>,
}

impl RequiredApprovals {
    pub fn of(books: &mut Books, action: &Action) -> Result<Self, Error> {
        let any_of = |members| Governance { threshold: 1, members };
        let (role, present) = match action {
            Action::Register(_)
            | Action::Deposit(_)
            | Action::Mark(_)
            | Action::Report(_)
            | Action::SetStakes(_)
            | Action::Payout(_) => ("an observer", any_of(books.network().observers.clone())),
            Action::Unbond(own) | Action::Withdraw(own) | Action::Unjail(own) => {
                let control_key = books.named_validator(&own.validator_id)?.control_key;
                ("the validator's control key", any_of(Vec::from_iter(control_key)))
            }
            Action::Reply(action) => {
                let accused = books.named_case(action.evidence)?.validator_id;
                ("the control key of the accused", any_of(Vec::from_iter(books.validator(&accused)?.control_key)))
            }
            Action::Revoke(_) => ("a member of governance", any_of(books.network().governance.members.clone())),
            _ => ("a member of governance", books.network().governance.clone()),
        };
        let successors = if let Action::SetGovernance(next) = action { Some(next.clone()) } else { None };
        Ok(Self { role, present, successors })
    }

    fn groups(&self) -> impl Iterator<Item = &Governance> {
        std::iter::once(&self.present).chain(&self.successors)
    }

    fn may_sign(&self, key: &PublicKey) -> bool {
        self.groups().any(|group| group.members.contains(key))
    }

    pub fn check_signers(&self, request: &SignedAction, record: &ActionRecord) -> Result<(), Refusal> {
        let kind = record.kind;
        let role = self.role;
        let keys = || request.signatures().iter().map(|signature| &signature.key);
        // A member that this action removed may still send it again, and learn that it ran.
        let is_repeat = |key| record.executed.is_some() && record.is_signed_by(key);
        if let Some(key) = keys().find(|key| !self.may_sign(key) && !is_repeat(key)) {
            refuse!(NotAuthorized, "signatures: {key} has no say in {kind}, which is signed by {role}; leave it out");
        }
        // Otherwise any stranger could fill the journal with proposals that name itself.
        if record.approvals.is_empty() && !keys().any(|key| self.present.members.contains(key)) {
            refuse!(NotAuthorized, "signatures: a present member must sign {kind} before or with the new members");
        }
        Ok(())
    }

    /// The keys that have approved the action and may still sign it.
    pub fn approvers(&self, record: &ActionRecord, now: Timestamp) -> Vec<PublicKey> {
        let mut seen = HashSet::new();
        record.approvers(now).filter(|key| self.may_sign(key) && seen.insert(*key)).cloned().collect()
    }

    pub fn quorum(&self, record: &ActionRecord, now: Timestamp) -> Option<Quorum> {
        self.groups().all(|group| record.approvals_among(group, now) >= group.threshold).then(|| Quorum {
            action: record.id,
            approvers: self.approvers(record, now),
            approvals: record.approvals_among(&self.present, now),
            threshold: self.present.threshold,
        })
    }
}
