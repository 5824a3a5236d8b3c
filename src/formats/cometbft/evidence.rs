//! CometBFT's `DuplicateVoteEvidence`.

use super::spelling::{member, optional, required};
use super::{Header, Time, ValidatorSet, Vote, json};
use crate::crypto::{Json, Malformed};

pub(super) const EVIDENCE_TYPE: &str = "tendermint/DuplicateVoteEvidence";

/// Two votes of one validator, height, round and type for different blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evidence {
    /// In the order sent, so that an error's "vote A" is the sender's.
    pub(super) votes: [Vote; 2],
    // Nobody signs these, so they count towards the hash and nothing else.
    pub(super) total_voting_power: i64,
    pub(super) validator_power: i64,
    pub(super) timestamp: Time,
}

impl Evidence {
    /// Evidence as a node makes it, with the votes in its order. Whether they conflict is not checked.
    ///
    /// A node wants the powers and the block time of the votes' height. A portal reads none of the three.
    pub fn new(a: Vote, b: Vote, total_voting_power: i64, validator_power: i64, timestamp: Time) -> Self {
        let mut votes = [a, b];
        votes.sort_by_key(|vote| vote.ballot.order_key());
        Self { votes, total_voting_power, validator_power, timestamp }
    }

    /// Reads evidence, bare or in either of its wrappers, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let json = unwrapped(json);
        let power = |key| optional(json, key, json::signed_integer);
        Ok(Self {
            votes: [required(json, "vote_a", Vote::read)?, required(json, "vote_b", Vote::read)?],
            total_voting_power: power("total_voting_power")?.unwrap_or(0),
            validator_power: power("validator_power")?.unwrap_or(0),
            timestamp: optional(json, "timestamp", json::time)?.unwrap_or(Time::UNSET),
        })
    }

    /// The evidence as a node's RPC prints it: in the `type` and `value` wrapper, with the CamelCase of 0.34 to 0.40.
    pub fn to_json(&self) -> String {
        format!(
            concat!(
                r#"{{"type":"{}","value":{{"vote_a":{},"vote_b":{},"#,
                r#""TotalVotingPower":"{}","ValidatorPower":"{}","Timestamp":"{}"}}}}"#
            ),
            EVIDENCE_TYPE,
            self.votes[0].to_json(),
            self.votes[1].to_json(),
            self.total_voting_power,
            self.validator_power,
            self.timestamp,
        )
    }

    /// The `evidence` parameter of `broadcast_evidence`. A node reads one spelling of the last three fields, which
    /// depends on its version, and ignores the other.
    pub(crate) fn to_broadcast_json(&self) -> String {
        let json = self.to_json();
        format!(
            r#"{},"total_voting_power":"{}","validator_power":"{}","timestamp":"{}"}}}}"#,
            &json[..json.len() - "}}".len()],
            self.total_voting_power,
            self.validator_power,
            self.timestamp,
        )
    }

    /// The evidence that a node makes of these votes, given the header and the set of their height. `None` if the
    /// signer is not in the set.
    pub(crate) fn as_node_makes_it(&self, header: &Header, validators: &ValidatorSet) -> Option<Self> {
        let address = self.votes[0].address;
        let (index, member) = (0..).zip(validators.members()).find(|(_, member)| member.address() == address)?;
        let [a, b] = self.votes.clone().map(|vote| Vote { address, validator_index: index, extensions: None, ..vote });
        Some(Self::new(a, b, validators.total_power().cast_signed(), member.power.cast_signed(), header.time))
    }

    /// The evidence without the extensions of a vote whose extensions are too large, or are such as a node refuses.
    /// `None` if there is nothing to drop. The hash changes, so this is for new input only.
    pub(super) fn without_unacceptable_extensions(&self) -> Option<Self> {
        if self.votes.iter().all(Vote::has_acceptable_extensions) {
            return None;
        }
        let votes = self
            .votes
            .clone()
            .map(|vote| if vote.has_acceptable_extensions() { vote } else { vote.without_extensions() });
        Some(Self { votes, ..*self })
    }

    /// The time that the evidence states for the block of its votes. Nobody signs it.
    pub(crate) fn block_time(&self) -> Option<Time> {
        Some(self.timestamp).filter(|time| *time != Time::UNSET)
    }

    /// Vote A and vote B.
    pub fn votes(&self) -> &[Vote; 2] {
        &self.votes
    }
}

/// What is inside the RPC's or the REST gateway's wrapper, or else the document itself.
pub(in crate::formats) fn unwrapped<'j, 'a>(json: &'j Json<'a>) -> &'j Json<'a> {
    let named = member(json, "duplicate_vote_evidence").or_else(|| member(json, "light_client_attack_evidence"));
    named.or_else(|| json.get("type").and(json.get("value"))).unwrap_or(json)
}
