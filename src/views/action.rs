//! Signed actions.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::crypto::PublicKey;
use crate::rules::actions::{Action, ActionBody, ActionRecord, ActionState, ActionType, Approval};
use crate::rules::network::Governance;
use crate::rules::{Code, Error};
use crate::store::Snapshot;
use crate::types::{Amount, Digest, Timestamp, ValidatorId};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Action)]
pub(crate) struct ActionView {
    /// The SHA-256 of the signed bytes.
    pub id: Digest,
    #[serde(rename = "type")]
    pub kind: ActionType,
    pub state: ActionState,
    /// How many distinct present members have approved it or an action that pools with it; once it has run, how many had then.
    pub approvals: usize,
    pub threshold: usize,
    /// For a `set_governance` that has not run: how many of the new members have approved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_approvals: Option<usize>,
    /// For a `set_governance` that has not run: how many of them must.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_threshold: Option<usize>,
    pub expires_at: Timestamp,
    pub executed_at: Option<Timestamp>,
    /// As signed, in canonical JSON.
    #[schema(value_type = Object)]
    pub body: Box<RawValue>,
    /// Every signature that has arrived, also those of members who have since been removed.
    pub signatures: Vec<Approval>,
    /// Only while pending: the earliest of its expiry and the deadlines of the cases that it would change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Timestamp>,
    /// Only while pending: the cases that it would change if it ran now, soonest deadline first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cases: Option<Vec<Digest>>,
    /// Only while pending: who would get how much back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refunds: Option<Vec<Refund>>,
    /// Only on a pending action that can no longer run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<Obstacle>,
    /// Only while pending: the other pending actions whose approvals count with its own, oldest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pools_with: Option<Vec<Digest>>,
    /// Only while pending: who has a say and has yet to approve.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub awaiting: Option<Vec<PublicKey>>,
}

/// What an action would do if it ran now.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Preview)]
pub(crate) struct PreviewView {
    /// The earliest of its expiry and the deadlines of the cases that it would change.
    pub deadline: Timestamp,
    /// The cases that it would void, reduce or pause, soonest deadline first.
    pub cases: Vec<Digest>,
    /// Who would get how much back, by id.
    pub refunds: Vec<Refund>,
    /// Null if it could run.
    pub obstacle: Option<Obstacle>,
    /// The other pending actions whose approvals would count with its own, oldest first.
    pub pools_with: Vec<Digest>,
}

/// The frozen stake that an action would return to one validator.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Refund {
    pub validator_id: ValidatorId,
    /// How many of its cases would change.
    pub cases: u64,
    pub amount: Amount,
}

/// The refusal that an approval would meet.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Obstacle {
    pub code: Code,
    pub detail: String,
}

impl ActionView {
    /// Only governance's actions can wait for more approvals, so theirs is the only threshold that can still matter.
    pub fn new(record: ActionRecord, governance: &Governance, now: Timestamp) -> Self {
        let (approvals, threshold) = match record.executed {
            Some(execution) => (execution.approvals, execution.threshold),
            None => (record.approvals_among(governance, now), governance.threshold),
        };
        let may_have_successors = record.kind == ActionType::SetGovernance && record.executed.is_none();
        let successors = match may_have_successors.then(|| ActionBody::parse(record.body.get())) {
            Some(Ok(ActionBody { action: Action::SetGovernance(next), .. })) => Some(next),
            _ => None,
        };
        Self {
            id: record.id,
            kind: record.kind,
            state: record.state(now),
            approvals,
            threshold,
            new_approvals: successors.as_ref().map(|next| record.approvals_among(next, now)),
            new_threshold: successors.map(|next| next.threshold),
            expires_at: record.expires_at,
            executed_at: record.executed.map(|execution| execution.time),
            body: record.body,
            signatures: record.approvals,
            deadline: None,
            cases: None,
            refunds: None,
            obstacle: None,
            pools_with: None,
            awaiting: None,
        }
    }

    /// None unless it is pending.
    pub fn preview(&self) -> Option<PreviewView> {
        Some(PreviewView {
            deadline: self.deadline?,
            cases: self.cases.clone()?,
            refunds: self.refunds.clone()?,
            obstacle: self.obstacle.clone(),
            pools_with: self.pools_with.clone()?,
        })
    }
}

pub(crate) async fn action(snapshot: &mut Snapshot, id: Digest) -> Result<ActionView, Error> {
    let missing = || Code::NotFound.because(format!("no action has the id {id}; GET /actions lists them"));
    let record = snapshot.action(id).await?.ok_or_else(missing)?;
    Ok(ActionView::new(record, &snapshot.network.governance, snapshot.head.now))
}

/// Newest first.
pub(crate) async fn actions(
    snapshot: &mut Snapshot,
    state: Option<ActionState>,
    paging: &Paging,
) -> Result<Page<ActionView>, Error> {
    let rows = snapshot.actions(state, paging.place()?, paging.rows()?).await?;
    let view = |record| ActionView::new(record, &snapshot.network.governance, snapshot.head.now);
    Ok(paging.page(rows, |record| record.seq, view)?)
}
