//! Who has a say in an action, and when their approvals are enough.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::body::{Action, ActionType};
use super::named_case;
use super::signed::{ActionBody, Signature, SignedAction};
use crate::crypto::PublicKey;
use crate::rules::network::Governance;
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error, Refusal};
use crate::types::{Digest, Seq, Timestamp, keywords};

keywords! {
    /// Where an action stands.
    pub(crate) enum ActionState {
        Pending = "pending",
        Executed = "executed",
        /// It reached `expires_at` without enough approvals.
        Expired = "expired",
    }
}

/// An action with the approvals that have arrived.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ActionRecord {
    pub id: Digest,
    /// Its first journal entry.
    pub seq: Seq,
    pub kind: ActionType,
    pub body: Box<RawValue>,
    pub expires_at: Timestamp,
    pub approvals: Vec<Approval>,
    pub executed: Option<Execution>,
    /// See [`Action::pool`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pool: Option<Digest>,
    /// Those who have approved any action of its pool, each with the time at which the last of those expires.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pooled: Vec<(PublicKey, Timestamp)>,
}

/// A signature, with the time at which it arrived.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Approval {
    pub key: PublicKey,
    pub signature: String,
    pub time: Timestamp,
    /// Whether the signer has taken it back, so that it no longer counts.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub revoked: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Execution {
    pub time: Timestamp,
    pub approvals: usize,
    pub threshold: usize,
}

impl ActionRecord {
    pub(super) fn new(body: &ActionBody, seq: Seq) -> Self {
        Self {
            id: body.id,
            seq,
            kind: body.action.kind(),
            body: body.json.clone(),
            expires_at: body.expires_at,
            approvals: Vec::new(),
            executed: None,
            pool: body.action.pool(),
            pooled: Vec::new(),
        }
    }

    pub fn state(&self, now: Timestamp) -> ActionState {
        match self.executed {
            Some(_) => ActionState::Executed,
            None if now >= self.expires_at => ActionState::Expired,
            None => ActionState::Pending,
        }
    }

    /// How many of these members have approved it, or an action that pools with it.
    pub fn approvals_among(&self, group: &Governance, now: Timestamp) -> usize {
        group.members.iter().filter(|member| self.is_approved_by(member, now)).count()
    }

    pub fn is_approved_by(&self, key: &PublicKey, now: Timestamp) -> bool {
        self.approvers(now).any(|approver| approver == key)
    }

    /// Its own signers come first. A key may come twice.
    fn approvers(&self, now: Timestamp) -> impl Iterator<Item = &PublicKey> {
        let own = self.approvals.iter().filter(|approval| !approval.revoked).map(|approval| &approval.key);
        own.chain(self.pooled.iter().filter(move |(_, until)| now < *until).map(|(key, _)| key))
    }

    /// Whether the key's signature has arrived, even if it has been revoked since.
    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        self.approvals.iter().any(|approval| approval.key == *key)
    }

    /// Adds the signatures, and tells whether any was new.
    pub(super) fn approve(&mut self, signatures: &[Signature], time: Timestamp) -> bool {
        let before = self.approvals.len();
        for Signature { key, signature } in signatures {
            if !self.is_signed_by(key) {
                self.approvals.push(Approval { key: key.clone(), signature: signature.clone(), time, revoked: false });
            }
        }
        self.approvals.len() > before
    }

    pub(super) fn mark_executed(&mut self, quorum: &Quorum, time: Timestamp) {
        self.executed = Some(Execution { time, approvals: quorum.approvals, threshold: quorum.threshold });
    }
}

/// Enough approvals for one action. Only [`Authority::quorum`] makes one, and no effect runs without it.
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

    pub fn approvers(&self) -> &[PublicKey] {
        &self.approvers
    }
}

/// Whose approvals an action needs.
pub(super) struct Authority {
    role: &'static str,
    present: Governance,
    /// For `set_governance`, the new members, so that a mistyped key cannot lock everyone out.
    successors: Option<Governance>,
}

impl Authority {
    pub fn over(books: &mut Books, action: &Action) -> Result<Self, Error> {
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
                let accused = named_case(books, action.evidence)?.validator_id;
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

    fn has_say(&self, key: &PublicKey) -> bool {
        self.groups().any(|group| group.members.contains(key))
    }

    pub fn check_signers(&self, request: &SignedAction, record: &ActionRecord) -> Result<(), Refusal> {
        let (kind, role) = (record.kind, self.role);
        let keys = || request.signatures().iter().map(|signature| &signature.key);
        // Someone whom an action removed may still repeat it, and learn that it ran.
        let repeats = |key| record.executed.is_some() && record.is_signed_by(key);
        if let Some(key) = keys().find(|key| !self.has_say(key) && !repeats(key)) {
            refuse!(NotAuthorized, "signatures: {key} has no say in {kind}, which is signed by {role}; leave it out");
        }
        // Otherwise any stranger could fill the journal with proposals that name itself.
        if record.approvals.is_empty() && !keys().any(|key| self.present.members.contains(key)) {
            refuse!(NotAuthorized, "signatures: a present member must sign {kind} before or with the new members");
        }
        Ok(())
    }

    /// Those who have approved and still have a say.
    pub fn approvers(&self, record: &ActionRecord, now: Timestamp) -> Vec<PublicKey> {
        let mut seen = HashSet::new();
        record.approvers(now).filter(|key| self.has_say(key) && seen.insert(*key)).cloned().collect()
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
