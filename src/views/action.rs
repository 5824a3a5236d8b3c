//! Signed actions.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::crypto::PublicKey;
use crate::rules::records::action::{Action, ActionBody, ActionRecord, ActionState, ActionType, Approval};
use crate::rules::records::network::Governance;
use crate::rules::{Books, Code, Error, Failure, actions};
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
    /// How many present members have approved it, or an action that pools with it. Once it has run, how many had then.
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
    /// Only while pending: the keys that may approve it and have not.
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
    /// The view without the fields that only a pending action has, which need the books.
    ///
    /// Only governance's actions can stay pending, so any action that has not run is counted against `governance`.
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
}

impl PreviewView {
    fn of(books: &mut Books, body: &ActionBody) -> Result<Self, Failure> {
        let actions::Preview { obstacle, mut changes } = actions::preview(books, &body.action)?;
        let deadline_of = |change: &actions::CaseChange| change.case.slash().map(|slash| slash.finalizes_at);
        changes.sort_by_key(|change| (deadline_of(change), change.case.id));
        let mut refunds = BTreeMap::new();
        for change in changes.iter().filter(|_| body.action.kind() != ActionType::Pause) {
            let id = &change.case.validator_id;
            let refund =
                refunds.entry(id).or_insert(Refund { validator_id: id.clone(), cases: 0, amount: Amount::ZERO });
            refund.cases += 1;
            refund.amount += change.returned;
        }
        Ok(Self {
            deadline: changes.iter().filter_map(deadline_of).fold(body.expires_at, Timestamp::min),
            cases: changes.iter().map(|change| change.case.hash).collect(),
            refunds: refunds.into_values().collect(),
            obstacle: obstacle.map(|refusal| Obstacle { code: refusal.code, detail: refusal.detail }),
            pools_with: actions::pool(books, body)?.iter().map(|record| record.id).collect(),
        })
    }
}

/// The members who have yet to approve, and for a `set_governance` the new members too.
fn awaiting(books: &Books, record: &ActionRecord, action: &Action) -> Vec<PublicKey> {
    let members = &books.network().governance.members;
    let successors = if let Action::SetGovernance(next) = action { &next.members[..] } else { &[] };
    let entitled = members.iter().chain(successors.iter().filter(|key| !members.contains(key)));
    entitled.filter(|key| !record.is_approved_by(key, books.now())).cloned().collect()
}

fn with_preview(books: &mut Books, record: ActionRecord) -> Result<ActionView, Failure> {
    if record.state(books.now()) != ActionState::Pending {
        return Ok(ActionView::new(record, &books.network().governance, books.now()));
    }
    let body = ActionBody::parse(record.body.get()).map_err(Failure::new)?;
    let PreviewView { deadline, cases, refunds, obstacle, pools_with } = PreviewView::of(books, &body)?;
    let awaiting = awaiting(books, &record, &body.action);
    Ok(ActionView {
        deadline: Some(deadline),
        cases: Some(cases),
        refunds: Some(refunds),
        obstacle,
        pools_with: Some(pools_with),
        awaiting: Some(awaiting),
        ..ActionView::new(record, &books.network().governance, books.now())
    })
}

/// The views of these records, each pending one with what it would do.
pub(crate) async fn with_previews(
    snapshot: &mut Snapshot,
    records: Vec<ActionRecord>,
) -> Result<Vec<ActionView>, Failure> {
    snapshot.run_rules(|books| records.into_iter().map(|record| with_preview(books, record)).collect()).await
}

/// What a body that may be unsigned would do. One that has run or expired would do nothing.
pub(crate) async fn preview(snapshot: &mut Snapshot, body: ActionBody) -> Result<PreviewView, Error> {
    body.check_network(&snapshot.network)?;
    let expires_at = body.expires_at;
    let obstacle = match snapshot.action(body.id).await?.and_then(|record| record.executed) {
        Some(execution) => {
            Obstacle { code: Code::NotPending, detail: format!("this action ran at {}", execution.time) }
        }
        None if expires_at <= snapshot.head.now => Obstacle {
            code: Code::ActionExpired,
            detail: format!("body.expires_at: it expired at {expires_at}; give a later time"),
        },
        None => return Ok(snapshot.run_rules(move |books| PreviewView::of(books, &body)).await?),
    };
    Ok(PreviewView {
        deadline: expires_at,
        cases: Vec::new(),
        refunds: Vec::new(),
        obstacle: Some(obstacle),
        pools_with: Vec::new(),
    })
}

pub(crate) async fn action(snapshot: &mut Snapshot, id: Digest) -> Result<ActionView, Error> {
    let missing = || Code::NotFound.because(format!("no action has the id {id}; GET /actions lists them"));
    let record = snapshot.action(id).await?.ok_or_else(missing)?;
    Ok(snapshot.run_rules(|books| with_preview(books, record)).await?)
}

/// Newest first.
pub(crate) async fn actions(
    snapshot: &mut Snapshot,
    state: Option<ActionState>,
    paging: &Paging,
) -> Result<Page<ActionView>, Error> {
    let rows = snapshot.actions(state, paging.after()?, paging.rows()?).await?;
    let seqs: Vec<_> = rows.iter().map(|record| record.seq).collect();
    let rows = seqs.into_iter().zip(with_previews(snapshot, rows).await?).collect();
    Ok(paging.page(rows, |(seq, _)| *seq, |(_, view)| view)?)
}
