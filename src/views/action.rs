//! Signed actions.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::rules::actions::{Action, ActionBody, ActionRecord, ActionState, ActionType, Approval};
use crate::rules::network::Governance;
use crate::rules::{Code, Error};
use crate::store::Snapshot;
use crate::types::{Digest, Timestamp};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Action)]
pub(crate) struct ActionView {
    /// The SHA-256 of the signed bytes.
    pub id: Digest,
    #[serde(rename = "type")]
    pub kind: ActionType,
    pub state: ActionState,
    /// How many distinct present members have approved; once it has run, how many had then.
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
}

impl ActionView {
    /// Only governance's actions can wait for more approvals, so theirs is the only threshold that can still matter.
    pub fn new(record: ActionRecord, governance: &Governance, now: Timestamp) -> Self {
        let (approvals, threshold) = match record.executed {
            Some(execution) => (execution.approvals, execution.threshold),
            None => (record.approvals_among(governance), governance.threshold),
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
            new_approvals: successors.as_ref().map(|next| record.approvals_among(next)),
            new_threshold: successors.map(|next| next.threshold),
            expires_at: record.expires_at,
            executed_at: record.executed.map(|execution| execution.time),
            body: record.body,
            signatures: record.approvals,
        }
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
