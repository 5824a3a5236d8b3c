//! A case's proof and history, read back from the journal.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::rules::records::case::Case;
use crate::rules::records::journal::{EventType, Leaf};
use crate::store::Snapshot;
use crate::types::{Amount, Bps, Digest, Timestamp};

/// Something that changed a case. An `action.executed` (a pause) or a `portal.outage` moved its deadline.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Step {
    /// Its journal entry.
    pub seq: u64,
    pub time: Timestamp,
    #[serde(rename = "type")]
    pub kind: EventType,
    /// The case's amount after this step, if the step set it.
    pub amount: Option<Amount>,
    pub keep_bps: Option<Bps>,
    /// The signed action behind it.
    pub action: Option<Digest>,
    pub approvers: Vec<PublicKey>,
    pub reason: Option<String>,
}

/// The fields that a step takes from its entry's `data`, whichever type that has.
#[derive(Deserialize)]
struct StepData {
    #[serde(alias = "amount_slashed")]
    amount: Option<Amount>,
    keep_bps: Option<Bps>,
    #[serde(alias = "id")]
    action: Option<Digest>,
    #[serde(default)]
    approvers: Vec<PublicKey>,
    #[serde(alias = "not_enforced")]
    reason: Option<String>,
}

/// The case's proof, and its steps in order.
pub(super) async fn load(snapshot: &mut Snapshot, case: &Case) -> Result<(Option<Box<RawValue>>, Vec<Step>), Failure> {
    let mut numbers = case.steps.clone();
    if !numbers.contains(&case.proof_entry) {
        numbers.push(case.proof_entry);
    }
    let mut proof = None;
    let mut steps = Vec::new();
    for entry in snapshot.entries_numbered(&numbers).await? {
        let leaf = Leaf::parse(&entry.leaf)?;
        if leaf.seq == case.proof_entry {
            proof = leaf.input.as_ref().and_then(|input| input.proof.or(input.action)).map(ToOwned::to_owned);
        }
        if case.steps.contains(&leaf.seq) {
            let StepData { amount, keep_bps, action, approvers, reason } = leaf.data()?;
            steps.push(Step {
                seq: leaf.seq,
                time: leaf.time,
                kind: leaf.kind,
                amount,
                keep_bps,
                action,
                approvers,
                reason,
            });
        }
    }
    Ok((proof, steps))
}
