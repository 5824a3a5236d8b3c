//! The journal: every accepted input with its outcome, and all that followed from the passing of time.
//!
//! An entry's JSON is at once the event that clients read and the leaf of the Merkle tree, so its bytes are part of
//! its [`RulesVersion`].

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::action::ActionType;
use super::case::NotEnforced;
use super::ledger::Distribution;
use super::validator::Bond;
use super::version::RulesVersion;
use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::types::{Amount, Bps, Digest, Name, Offence, Position, Seq, Timestamp, ValidatorId, keywords};

keywords! {
    /// What a journal entry records.
    pub(crate) enum EventType {
        Genesis = "genesis",
        CaseFrozen = "case.frozen",
        CaseRecorded = "case.recorded",
        CaseAliased = "case.aliased",
        CaseReduced = "case.reduced",
        CaseVoided = "case.voided",
        CaseFinalized = "case.finalized",
        CaseReplied = "case.replied",
        ActionApproved = "action.approved",
        ActionExecuted = "action.executed",
        CommitteeChanged = "committee.changed",
        ValidatorUnjailed = "validator.unjailed",
        StakeReleased = "stake.released",
        ChainHeader = "chain.header",
        Outage = "portal.outage",
    }
}

/// An entry as it is stored.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub seq: Seq,
    pub validator_id: Option<ValidatorId>,
    /// The JSON of a [`Leaf`], byte for byte.
    pub leaf: String,
}

/// One entry of the journal.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Event)]
pub(crate) struct Leaf<'a> {
    /// 1, 2, 3 … with no gap.
    pub seq: u64,
    pub time: Timestamp,
    #[serde(rename = "type")]
    pub kind: EventType,
    #[schema(value_type = u32)]
    pub rules_version: RulesVersion,
    /// The outcome. For a case it has `hash` and `validator_id`.
    #[serde(borrow)]
    #[schema(value_type = Object)]
    pub data: &'a RawValue,
    /// What was sent, signatures included: a `proof` with its `reporter`, an `action`, or a `header`.
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub input: Option<Input<'a>>,
}

impl<'a> Leaf<'a> {
    pub fn parse(leaf: &'a str) -> Result<Self, Failure> {
        Ok(serde_json::from_str(leaf)?)
    }

    /// The text that is stored and hashed. Its buffer has the right size from the start, since a genesis can be 20 MB.
    pub fn to_json(&self) -> Result<String, Failure> {
        const OTHER_FIELDS_BYTES: usize = 400;
        let inputs = self.input.iter().flat_map(|input| [input.proof, input.action, input.header]).flatten();
        let raw_bytes: usize = inputs.chain([self.data]).map(|raw| raw.get().len()).sum();
        let mut json = Vec::with_capacity(raw_bytes + OTHER_FIELDS_BYTES);
        serde_json::to_writer(&mut json, self)?;
        String::from_utf8(json).map_err(Failure::new)
    }

    pub fn data<T: Deserialize<'a>>(&self) -> Result<T, Failure> {
        Ok(serde_json::from_str(self.data.get())?)
    }
}

/// A proof, an action or a header.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Input<'a> {
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    pub proof: Option<&'a RawValue>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reporter: Option<Name>,
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    pub action: Option<&'a RawValue>,
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    pub header: Option<&'a RawValue>,
}

/// The `data` of `case.frozen` and `case.recorded`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct CaseOpened {
    pub hash: Digest,
    pub validator_id: ValidatorId,
    pub offence: Offence,
    pub position: Position,
    pub epoch: u64,
    pub reporter: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_enforced: Option<NotEnforced>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amount: Option<Amount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub finalizes_at: Option<Timestamp>,
}

/// The `data` of `case.aliased`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct CaseAliased {
    pub hash: Digest,
    pub validator_id: ValidatorId,
    pub alias: Digest,
}

/// The `data` of `case.reduced` and `case.voided`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct CaseAmended {
    pub hash: Digest,
    pub validator_id: ValidatorId,
    /// What stays frozen.
    pub amount: Amount,
    pub returned: Amount,
    pub keep_bps: Bps,
    pub action: Digest,
    pub approvers: Vec<PublicKey>,
    pub reason: String,
}

/// A settled slash: what a staking layer acts on. It is the `data` of a `case.finalized` event.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct SlashReceipt {
    /// The case's hash. A case settles once, so this tells a repeated delivery from a new slash.
    pub hash: Digest,
    /// Who was slashed.
    pub validator_id: ValidatorId,
    /// For what.
    pub offence: Offence,
    /// The stake taken.
    pub amount_slashed: Amount,
    /// The validator's stake afterwards, with whatever other cases still hold frozen.
    pub remaining_stake: Amount,
    /// The epoch of the offence.
    pub epoch: u64,
    /// Who is credited.
    pub reporter: Option<Name>,
    /// Where the amount went.
    pub distribution: Distribution,
}

/// The `data` of `action.approved` and `action.executed`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct ActionSigned {
    pub id: Digest,
    #[serde(rename = "type")]
    pub kind: ActionType,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub validator_id: Option<ValidatorId>,
    /// Those whose approvals count at this moment.
    pub approvers: Vec<PublicKey>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The other actions whose approvals were pooled with this one's. They are executed with it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pooled_with: Vec<Digest>,
}

/// The `data` of `case.replied`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct CaseReplied {
    pub hash: Digest,
    pub validator_id: ValidatorId,
    pub text: String,
    pub action: Digest,
}

/// The `data` of `validator.unjailed`: under `auto_unjail`, a jail term has ended.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Unjailed {
    pub validator_id: ValidatorId,
}

/// The `data` of `stake.released`: stake that left the network has outlasted the unbonding period.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct StakeReleased {
    pub validator_id: ValidatorId,
    pub amount: Amount,
    pub remaining_stake: Amount,
    pub status: Bond,
}

/// The `data` of `chain.header`.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct HeaderJournalled {
    pub height: Position,
    /// The time of its mark.
    pub time: Timestamp,
    /// The header's hash.
    pub block_hash: Digest,
    /// Whether it is the trusted root, which needs no commit.
    pub root: bool,
    /// How many validators its set has.
    pub validators: usize,
}

/// The `data` of `portal.outage`: nothing was noted between these times, and open deadlines move by the gap.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Outage {
    pub from: Timestamp,
    pub to: Timestamp,
}
