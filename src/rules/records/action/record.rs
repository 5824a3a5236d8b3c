//! An action as it is stored, with its approvals.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::body::ActionType;
use super::signed::{ActionBody, Signature};
use crate::crypto::PublicKey;
use crate::rules::records::network::Governance;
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
    /// Each key that has approved any action of this one's pool, with the latest expiry among the actions that it
    /// approved.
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
    pub fn new(body: &ActionBody, seq: Seq) -> Self {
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

    /// The keys whose approvals count: its own signers first, then those of its pool. A key may come twice.
    pub fn approvers(&self, now: Timestamp) -> impl Iterator<Item = &PublicKey> {
        let own = self.approvals.iter().filter(|approval| !approval.revoked).map(|approval| &approval.key);
        own.chain(self.pooled.iter().filter(move |(_, until)| now < *until).map(|(key, _)| key))
    }

    /// Whether the key's signature has arrived, even if it has been revoked since.
    pub fn is_signed_by(&self, key: &PublicKey) -> bool {
        self.approvals.iter().any(|approval| approval.key == *key)
    }

    /// Adds the signatures, and tells whether any was new.
    pub fn approve(&mut self, signatures: &[Signature], time: Timestamp) -> bool {
        let before = self.approvals.len();
        for Signature { key, signature } in signatures {
            if !self.is_signed_by(key) {
                self.approvals.push(Approval { key: key.clone(), signature: signature.clone(), time, revoked: false });
            }
        }
        self.approvals.len() > before
    }
}
