//! CometBFT's `LightClientAttackEvidence`.

use prost::Message as _;

use super::spelling::{member, optional, required};
use super::{Member, Time, Vote, json, read_signed_header, unwrapped, wire};
use crate::crypto::{Json, Malformed};
use crate::formats::common::field;

/// A signed block that conflicts with the chain's. Its signatures prove no more than its votes do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LightClientAttack {
    votes: Vec<Vote>,
    protobuf: Vec<u8>,
}

impl LightClientAttack {
    /// Whether `json` is evidence of this kind, bare or in the RPC's or the REST gateway's wrapper.
    pub fn is_shape_of(json: &Json<'_>) -> bool {
        member(unwrapped(json), "conflicting_block").is_some()
    }

    /// Reads the evidence, bare or wrapped, without verifying it.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let json = unwrapped(json);
        let (votes, conflicting_block) = required(json, "conflicting_block", conflicting_block)?;
        let evidence = wire::LightClientAttackEvidence {
            conflicting_block,
            common_height: optional(json, "common_height", field::unsigned)?.unwrap_or(0),
            byzantine_validators: optional(json, "byzantine_validators", validators)?.unwrap_or_default(),
            total_voting_power: optional(json, "total_voting_power", json::signed_integer)?.unwrap_or(0),
            timestamp: optional(json, "timestamp", json::time)?.unwrap_or(Time::UNSET).to_wire(),
        };
        Ok(Self { votes, protobuf: evidence.encode_to_vec() })
    }

    /// The precommits of the conflicting commit, unverified.
    pub fn votes(&self) -> &[Vote] {
        &self.votes
    }

    pub(super) fn to_protobuf(&self) -> Vec<u8> {
        self.protobuf.clone()
    }
}

fn conflicting_block(json: &Json<'_>) -> Result<(Vec<Vote>, wire::LightBlock), Malformed> {
    let (header, commit) = read_signed_header(json)?;
    let members = required(json, "validator_set", Member::read_list)?;
    if members.len() != commit.signatures.len() {
        let problem = format!("expected one validator for each of the commit's {} entries", commit.signatures.len());
        return Err(Malformed::new(problem).within("validator_set"));
    }
    let validator_set = required(json, "validator_set", |set| {
        Ok(wire::ValidatorSet {
            validators: required(set, "validators", validators)?,
            proposer: optional(set, "proposer", validator)?.unwrap_or_default(),
        })
    })?;
    let signed_header = wire::SignedHeader { header: header.to_wire(), commit: commit.to_wire() };
    Ok((commit.votes(&members), wire::LightBlock { signed_header, validator_set }))
}

fn validators(json: &Json<'_>) -> Result<Vec<wire::Validator>, Malformed> {
    field::list(json, validator)
}

fn validator(json: &Json<'_>) -> Result<wire::Validator, Malformed> {
    let member = Member::read(json)?;
    Ok(wire::Validator {
        address: optional(json, "address", json::bytes::<20>)?.unwrap_or_default(),
        pub_key: member.key.to_protobuf(),
        voting_power: member.power,
        proposer_priority: optional(json, "proposer_priority", json::signed_integer)?.unwrap_or(0),
    })
}
